"""A report's figures as PDF and SVG, at a journal's widths and with text that can be edited."""

import atexit
import functools
import io
import itertools
import re
import tempfile
import textwrap
import threading
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.backends.backend_svg import FigureCanvasSVG, RendererSVG
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text

from analysis._display.blocks import Plot
from analysis._display.canvas import DASHES, GREY, MARKERS
from analysis._display.layout import lay_out
from analysis._display.result import Report

ONE_COLUMN, TWO_COLUMNS = 85 / 25.4, 175 / 25.4  # inches

_LARGE, _SMALL = 8, 7  # points, for the labels of axes and for all other text
_FINER = 0.75  # lines and markers, against those on the screen
_HATCHES = ("", "///", "\\\\\\", "xxx", "|||", "---", "+++", "//////", "\\\\\\\\\\\\")
# Type 42 embeds a real font. The salt and the lack of a date make the same figure the same bytes.
_SETTINGS: Any = {"pdf.fonttype": 42, "svg.fonttype": "none", "svg.hashsalt": "cagesim"}
_SETTINGS |= {"figure.autolayout": False, "figure.constrained_layout.use": False}
_SETTINGS |= {"savefig.bbox": "standard", "hatch.linewidth": 0.4}
_METADATA: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
_USUAL = frozenset([*map(chr, (*range(32, 127), *range(160, 256))), *"\n−–…≤≥μ"])
_SAVING = threading.Lock()  # the settings are global
_RULER = RendererSVG(1, 1, io.StringIO())  # one for all figures, as it remembers what it measured


def page_and_figures(report: Report) -> tuple[str, dict[str, bytes]]:
    """The HTML, and the figures' files by name. Each figure is made once, for all three."""
    blocks = [
        replace(block, draw=functools.cache(block.draw)) if isinstance(block, Plot) else block
        for block in report.blocks
    ]
    page = replace(report, blocks=blocks).to_html()
    files: dict[str, bytes] = {}
    for plot in (block for block in blocks if isinstance(block, Plot)):
        stem = _stem(plot)
        stems = itertools.chain([stem], (f"{stem}-{k}" for k in itertools.count(2)))
        stem = next(each for each in stems if f"{each}.pdf" not in files)
        files |= {f"{stem}.{kind}": content for kind, content in _printed(plot.draw())}
    return page, files


def _stem(plot: Plot) -> str:
    """Safe on every system, whatever a group is called."""
    name = plot.name or " ".join(re.split(r"[.,:]", plot.caption)[0].split()[:5])
    name = re.sub(r"(?<!\w)[-−](?=\d)", "minus ", name).replace("µ", "u")
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return "-".join(re.findall(r"[a-z0-9]+", plain.lower()))[:60].strip("-") or "figure"


def _printed(figure: Figure) -> Iterator[tuple[str, bytes]]:
    files = {kind: io.BytesIO() for kind in _METADATA}
    with _SAVING, matplotlib.rc_context(_SETTINGS):
        for_print(figure)
        for kind, file in files.items():
            if kind == "pdf":
                _use_small_font(figure)
            figure.savefig(file, format=kind, metadata=_METADATA[kind])
    return ((kind, file.getvalue()) for kind, file in files.items())


def _use_small_font(figure: Figure) -> None:
    """The same letters from a smaller file. Most of a PDF's time goes in cutting down its font."""
    for text in figure.findobj(Text):
        words, font = text.get_text(), text.get_fontproperties()
        plain = _USUAL.issuperset(words) and not (text.get_parse_math() and "$" in words)
        if words and plain and Path(source := findfont(font)).name == "DejaVuSans.ttf":
            font = font.copy()
            font.set_file(Path(_small_font(str(source)).name) / "DejaVuSans.ttf")
            text.set_fontproperties(font)


@functools.cache
def _small_font(source: str) -> tempfile.TemporaryDirectory[str]:
    """A folder that holds it until the process ends."""
    from fontTools import subset

    options = subset.Options(layout_features=[], legacy_kern=True, notdef_outline=True)
    options.drop_tables += ["FFTM", "GDEF", "GPOS", "GSUB", "MATH"]
    cutter = subset.Subsetter(options)
    cutter.populate(text="".join(_USUAL))
    folder = tempfile.TemporaryDirectory(prefix="cagesim-font-", ignore_cleanup_errors=True)
    atexit.register(folder.cleanup)
    with subset.load_font(source, options) as font:
        cutter.subset(font)
        subset.save_font(font, Path(folder.name) / "DejaVuSans.ttf", options)
    return folder


def for_print(figure: Figure) -> None:
    """Set a figure that was made for the screen in one column, or across two, and lay it out."""
    legends = [*figure.legends, *filter(None, (ax.get_legend() for ax in figure.axes))]
    width, height = figure.get_size_inches()
    narrow = _fits_one_column(figure, legends)
    _tell_apart(figure, legends)
    _shrink(figure)
    figure.set_dpi(72)
    FigureCanvasSVG(figure)  # whose text is not fitted to pixels
    if beside := len(legends) == 1 and len(figure.axes) == 1 and not figure.legends:
        height = min(height, 4.4)  # the rest was room for the legend
    if narrow:
        height *= 0.6 if beside else 0.72
    else:
        height *= 0.85 if beside else min(TWO_COLUMNS / width, 0.85)
    width = ONE_COLUMN if narrow else TWO_COLUMNS
    if len(legends) == 1 and (beside or figure.legends):
        height += _move_legend(figure, legends[0], width, beside)
    if narrow:
        [ax] = figure.axes
        for label, most in ((ax.xaxis.label, 48), (ax.yaxis.label, 36)):
            lines = label.get_text().splitlines()
            label.set_text("\n".join(_balanced(line, most) for line in lines))
    figure.set_size_inches(width, height)
    lay_out(figure, _RULER)
    figure.set_layout_engine(None)  # once, and not again for each file


def _balanced(line: str, most: int) -> str:
    """In lines of about the same length."""
    lines = -(-len(line) // most)
    return textwrap.fill(line, len(line) // lines + 6) if lines > 1 else line


def _fits_one_column(figure: Figure, legends: list[Legend]) -> bool:
    """One panel does, unless its labels need the room."""
    if len(figure.axes) != 1 or sum(len(legend.get_texts()) for legend in legends) > 18:
        return False
    return all(len(label.get_text()) <= 16 for label in figure.axes[0].get_yticklabels())


def _shrink(figure: Figure) -> None:
    for ax in figure.axes:
        for line in ax.lines:
            _thin(line)
        for spine in ax.spines.values():
            spine.set_linewidth(0.6)
    for text in figure.findobj(Text):
        text.set_fontsize(_LARGE if float(text.get_fontsize()) >= 10 else _SMALL)
        text.set_text(re.sub(r"[\x00-\x09\x0b-\x1f]", " ", text.get_text()))  # XML has none
    for ax in figure.axes:
        ax.tick_params(labelsize=_SMALL, width=0.6, length=2.5, pad=2)


def _thin(line: Line2D) -> None:
    line.set_linewidth(max(_FINER * line.get_linewidth(), 0.5))
    line.set_markersize(_FINER * line.get_markersize())
    line.set_markeredgewidth(_FINER * line.get_markeredgewidth())


def _move_legend(figure: Figure, old: Legend, width: float, below: bool) -> float:
    """Set it again in as many columns as fit, and give the inches of height that it adds."""
    handles: list[Any] = list(old.legend_handles)
    texts, title = old.get_texts(), old.get_title().get_text()
    old.remove()
    if not texts:
        return 0
    for handle in handles:
        if isinstance(handle, Line2D):
            _thin(handle)
    boxes = (text.get_window_extent(_RULER) for text in texts)
    sizes = [(box.width / 72, box.height / 72) for box in boxes]
    for columns in range(min(len(texts), 8), 0, -1):
        parts = _columns(sizes, columns)
        if sum(max(size[0] for size in part) + 0.46 for part in parts) <= width:
            break
    place: Any = "outside lower center" if below else "outside upper center"
    spacing: dict[str, Any] = {"handlelength": 2.8, "handletextpad": 0.5, "columnspacing": 1.2}
    spacing |= {"labelspacing": 0.3, "borderaxespad": 0.1, "frameon": False, "ncols": columns}
    blank = ["label"] * len(texts)  # Matplotlib hides one that starts with "_"
    new = figure.legend(handles, blank, loc=place, fontsize=_SMALL, title=title or None, **spacing)
    new.get_title().set(fontsize=_SMALL, parse_math=False)
    for text, before in zip(new.get_texts(), texts, strict=True):
        text.set(text=before.get_text(), parse_math=before.get_parse_math())
    tall = max(sum(size[1] + 0.03 for size in part) for part in parts)
    tall += 0.13 if title else 0
    return float(tall + 0.1 if below else tall - 0.12)


def _columns(items: list[Any], count: int) -> list[list[Any]]:
    """As a legend deals them out: the first columns take any that are over."""
    each, over = divmod(len(items), count)
    ends = [k * each + min(k, over) for k in range(count + 1)]
    return [items[start:stop] for start, stop in itertools.pairwise(ends)]


def _tell_apart(figure: Figure, legends: list[Legend]) -> None:
    """Give dashes, markers or hatching to series that a legend tells apart by colour alone."""
    handles = [handle for legend in legends for handle in legend.legend_handles]
    drawn = [each for ax in figure.axes for each in (*ax.lines, *ax.patches)]
    kinds: dict[Any, list[str]] = {}
    for look, colour in dict.fromkeys(filter(None, map(_look, handles))):
        if colour != GREY:  # which is the key to all the series
            kinds.setdefault(look, []).append(colour)
    for artist in (*handles, *drawn):
        if not (found := _look(artist)) or found[1] not in (alike := kinds.get(found[0], []))[1:]:
            continue
        k = alike.index(found[1])
        if isinstance(artist, Patch):
            red, green, blue = to_rgb(found[1])
            ink = "white" if 0.3 * red + 0.59 * green + 0.11 * blue < 0.4 else "black"
            artist.set(hatch=_HATCHES[k % len(_HATCHES)], edgecolor=ink, linewidth=0)
        elif isinstance(artist, Line2D) and artist.get_linestyle() == "-":
            artist.set_linestyle(DASHES[k % len(DASHES)])
        elif isinstance(artist, Line2D) and artist.get_marker() == "o":
            artist.set_marker(MARKERS[k % len(MARKERS)])


def _look(artist: Any) -> tuple[Any, str] | None:
    """All but its colour, and its colour."""
    if isinstance(artist, Line2D):
        shape = artist.get_linestyle(), str(artist.get_marker())
        return (*shape, artist.get_linewidth(), artist.get_markersize()), to_hex(artist.get_color())
    if isinstance(artist, Patch) and not artist.get_hatch() and artist.get_alpha() is None:
        return "patch", to_hex(artist.get_facecolor())
    return None
