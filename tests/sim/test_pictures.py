import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from sim.outputs.plots.terrain import show_picture

BOX_M = np.array([[-300.0, 100], [500, 600]])
RNG = np.random.default_rng(0)


def drawn(show):
    figure = Figure((4, 3))
    show(figure.add_subplot(facecolor="grey"))
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba()).astype(int)


@pytest.mark.parametrize(
    ("picture", "style"),
    [
        (RNG.integers(256, size=(5, 8, 3), dtype=np.uint8), {}),
        (RNG.integers(256, size=(5, 8, 4), dtype=np.uint8), {}),
        (np.ma.masked_less(RNG.uniform(1, 9, (5, 8)), 3), {"norm": LogNorm(3, 9)}),
    ],
)
def test_a_picture_is_drawn_as_imshow_would_draw_it(picture, style):
    def by_imshow(axes):
        axes.imshow(picture, extent=BOX_M.T.ravel(), interpolation="nearest", **style)

    def share_unlike(shown):
        ours = drawn(lambda axes: show_picture(axes, BOX_M, shown, **style))
        return (np.abs(ours - drawn(by_imshow)).max(axis=2) > 3).mean()

    assert share_unlike(picture) < 0.02  # at the cells' edges
    assert share_unlike(picture[::-1]) > 0.3
