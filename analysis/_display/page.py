"""A report as one HTML file."""

import base64
import functools
import io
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
    from PIL import Image

    from analysis._display.layout import lay_out

    figure = plot.draw()
    figure.set_dpi(_DPI)
    canvas, engine = FigureCanvasAgg(figure), figure.get_layout_engine()
    lay_out(figure, canvas.get_renderer())
    figure.set_layout_engine("none")
    pixels, size = canvas.print_to_buffer()  # savefig would go over it twice
    figure.set_layout_engine(engine)  # for its files, which have another size
    opaque, image = Image.frombuffer("RGBA", size, pixels).convert("RGB"), io.BytesIO()
    opaque.save(image, "png", dpi=(_DPI, _DPI), compress_level=4)  # more is slower, for 1% less
    return f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
