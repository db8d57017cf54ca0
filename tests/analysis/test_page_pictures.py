"""The page's own layout gives what Matplotlib's would."""

import base64
import io

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from analysis._display.blocks import Plot
from analysis._display.canvas import finish, new_axes
from analysis._display.layout import lay_out
from analysis._display.page import _picture


def drawn(legend_at=None, size=(7.6, 4.4)):
    ax = new_axes()
    [line] = ax.plot([0, 1000], [0, 0.02], label="Above or below")
    figure = finish(ax, "Prey", "Kills\nper cage", [(line, "Beside the panel")])
    if legend_at:
        figure.legend(loc=legend_at)
    figure.set_size_inches(size)
    return figure


@pytest.mark.parametrize(
    ("legend_at", "size"),
    [("outside upper center", (7.6, 4.4)), ("outside lower center", (3.6, 2))],
)
def test_a_panel_lies_within_a_point_of_matplotlibs_place(legend_at, size):
    figure = drawn(legend_at, size)
    lay_out(figure, FigureCanvasAgg(figure).get_renderer())
    ours = figure.axes[0].bbox.extents.copy()
    figure.get_layout_engine().execute(figure)
    assert ours == pytest.approx(figure.axes[0].bbox.extents, abs=figure.dpi / 72)


def test_a_picture_holds_the_pixels_that_were_drawn():
    figure = drawn(size=(3.33, 2))
    content = base64.b64decode(_picture(Plot(lambda: figure, "")).partition(",")[2])
    image = Image.open(io.BytesIO(content))
    assert np.array_equal(image, np.asarray(figure.canvas.buffer_rgba())[..., :3])
    assert image.info["dpi"] == pytest.approx((160, 160), abs=0.01)
    assert figure.get_layout_engine().get()["h_pad"] > 0  # it can be laid out again for print
