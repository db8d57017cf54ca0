"""A report as one HTML file."""

import base64
import functools
import struct
import zlib
from pathlib import Path

import jinja2

from analysis._display.blocks import Document, Plot
from analysis._display.outline import outline
from analysis._display.terms import worded

_DPI = 160
# Jupyter would typeset whatever stands between two dollar signs in a label.
_NO_MATHS = "tex2jax_ignore mathjax_ignore"
_SHEET = """color: #1f2933; background: #fff; max-width: 54rem; padding: .5rem 1rem;
overflow-wrap: break-word; h1 { font-size: 1.4rem; line-height: 1.25; margin: .3rem 0; }"""


def render(report: Document) -> str:
    return _template().render(report=report, outline=outline(report))


def fragment(report: Document) -> str:
    """For a place in another page, whose styles it leaves alone."""
    template = _template()
    context = template.new_context({"report": report, "outline": outline(report)})
    rules, content = ("".join(template.blocks[name](context)) for name in ("rules", "content"))
    style = f"<style>.cagesim {{ {_SHEET} {rules} }}</style>"
    return f'<div class="cagesim {_NO_MATHS}">{style}{content}</div>'


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters.update(
        picture=_picture, worded=worded, kind=lambda block: type(block).__name__
    )
    template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    return environment.from_string(template)


def _picture(plot: Plot) -> str:
    """PNG, because it pastes into a document or a slide."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    from analysis._display.layout import lay_out

    figure = plot.draw()
    figure.set_dpi(_DPI)
    canvas, engine = FigureCanvasAgg(figure), figure.get_layout_engine()
    lay_out(figure, canvas.get_renderer())
    figure.set_layout_engine("none")
    pixels, size = canvas.print_to_buffer()  # savefig would go over it twice
    figure.set_layout_engine(engine)  # for its files, which have another size
    return f"data:image/png;base64,{base64.b64encode(_png(pixels, size)).decode()}"


def _png(rgba: bytes, size: tuple[int, int]) -> bytes:
    """Pillow would try five filters on each row. For a plot, none is both smaller and quicker."""
    from PIL import Image

    rgb, row = Image.frombuffer("RGBA", size, rgba).tobytes("raw", "RGB"), 3 * size[0]
    unfiltered = b"".join(b"\0" + rgb[k : k + row] for k in range(0, len(rgb), row))
    per_metre = round(_DPI / 0.0254)
    chunks = (
        b"IHDR" + struct.pack(">2I5B", *size, 8, 2, 0, 0, 0),  # 8 bits each of red, green, blue
        b"pHYs" + struct.pack(">2IB", per_metre, per_metre, 1),
        b"IDAT" + zlib.compress(unfiltered, 3),
        b"IEND",
    )
    framed = (struct.pack(f">I{len(c)}sI", len(c) - 4, c, zlib.crc32(c)) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
