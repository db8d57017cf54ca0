"""A report as one HTML file."""

import base64
import io
from pathlib import Path

import jinja2

from .blocks import Plot, Report


def render(report: Report) -> str:
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters.update(picture=_picture, kind=lambda block: type(block).__name__)
    template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    return environment.from_string(template).render(report=report)


def _picture(plot: Plot) -> str:
    """PNG, because it pastes into a document or a slide."""
    image = io.BytesIO()
    plot.draw().savefig(image, format="png", dpi=160, metadata={"Software": None})
    return f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
