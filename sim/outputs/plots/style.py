"""One look for all figures, and text from users kept as text."""

import io
import re
import warnings
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import matplotlib
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
GREY = "#6B6B6B"
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, "#000000")
MARKERS = "os^Dv*P"
OTHER_SCRIPTS = (
    "Noto Sans",
    "Noto Sans CJK JP",
    "Noto Sans CJK SC",
    "Arial Unicode MS",
    "Microsoft YaHei",
    "Malgun Gothic",
    "Nirmala UI",
)
STYLE = {
    "font.size": 10,
    "axes.titlesize": 11,
    "axes.titley": 1.0,  # or all the ticks are measured again, to keep the title clear of them
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#E6E6E6",
    "legend.frameon": False,
    "legend.fontsize": 9,
    "figure.constrained_layout.use": True,
    "text.usetex": False,
    "text.parse_math": True,
}
Drawing = Callable[[], Figure]


def literal(text: str, most: int = 40) -> str:
    """A user's text, short enough for a label, and never read as mathematics."""
    text = re.sub(r"[\x00-\x1f]", " ", text)
    return (text if len(text) <= most else f"{text[: most - 1]}…").replace("$", r"\$")


def captioned(
    figure: Figure, title: str, columns: int, entries: Mapping[str, Any] | None = None
) -> Figure:
    """The figure, with a title and a legend. `entries`, by label, replace those of its axes."""
    figure.suptitle(title)
    given = () if entries is None else (entries.values(), entries)
    figure.legend(*given, loc="outside lower center", ncols=columns)
    return figure


def mark_unserved(axes: Axes, x: float, text: str, shade: str = RED, place: int = 0) -> None:
    """Says why a curve is at 0 there. Texts with another `place` stand beside this one."""
    style: dict[str, Any] = {"color": shade, "size": 8, "rotation": 90, "ha": "center"}
    axes.annotate(text, (x, 0), (10 * place, 8), textcoords="offset points", va="bottom", **style)


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def marker(index: int) -> str:
    return MARKERS[(index + index // len(MARKERS)) % len(MARKERS)]


@cache
def _font_families() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return ["DejaVu Sans", *(name for name in OTHER_SCRIPTS if name in installed)]


def render(drawings: Mapping[str, Drawing], dpi: int = 150) -> dict[str, bytes]:
    """PNG images by name."""
    images = {}
    style: Any = STYLE | {"font.family": _font_families()}
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        for name, draw in drawings.items():
            images[name] = _png(draw(), dpi)
    return images


def _png(figure: Figure, dpi: int) -> bytes:
    """`savefig` would draw the figure twice: once just to lay it out."""
    image = io.BytesIO()
    figure.set_dpi(dpi)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    pixels.save(image, "PNG", dpi=(dpi, dpi), compress_level=2)
    return image.getvalue()
