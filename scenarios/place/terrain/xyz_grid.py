"""XYZ files, with one cell to a line, as a raw grid and its header.

GDAL's own reader wants the lines in order, and takes any word for a height of 0.
"""

import re
from contextlib import suppress
from typing import Any

import numpy as np

from scenarios.errors import ScenarioError
from scenarios.place.terrain.ascii_grid import NO_HEIGHT_VALUE, NUMBER, letters, numbers
from scenarios.place.terrain.opening import NoHeights
from scenarios.place.terrain.units import unit_in
from scenarios.reading.text import decode

CELL = r"[+-]?[\d.][\d.,eE+-]{0,30}"
ROW = re.compile(rf'[\s"]*{CELL}[\s,;"]+{CELL}[\s,;"]+(?:{CELL}|(?i:nan?|null))[\s,;"]*')
AXES = ("x|lon|lng|east|e$", "y|lat|north|n$")
MOST_CELLS_PER_POINT = 20  # with more, the points are scattered


def is_xyz(head: bytes) -> bool:
    lines = [line for line in letters(head).splitlines() if line.strip(" \t,;")]
    return sum(bool(ROW.fullmatch(line)) for line in lines) > max(3, len(lines) / 2)


def raw_grid(data: bytes, label: str) -> tuple[bytes, str]:
    """What a .flt and its .hdr would hold."""
    try:
        points, headings = _table(decode(data, label).content.replace('"', ""), label)
    except ScenarioError as error:  # in a zip, it may be any other table
        raise NoHeights(str(error)) from None
    order = [
        next((index for index, name in enumerate(headings) if re.match(axis, name, re.I)), -1)
        for axis in AXES
    ]
    order = [*order, 3 - sum(order)] if min(order) >= 0 else [0, 1, 2]
    x, y, z = points.T[order]
    (columns, x_side), (rows, y_side) = _places(x, label), _places(-y, label)
    shape = int(rows.max()) + 1, int(columns.max()) + 1
    if shape[0] * shape[1] > MOST_CELLS_PER_POINT * len(z):
        raise _scattered(label)
    cells = np.full(shape, NO_HEIGHT_VALUE, "<f4")
    with np.errstate(over="ignore"):
        cells[rows, columns] = z
        if not np.array_equal(cells[rows, columns], z.astype("f4"), equal_nan=True):
            raise _scattered(label)  # two heights at one place
    return cells.tobytes(), (
        f"nrows {shape[0]}\nncols {shape[1]}\nnbits 32\npixeltype float\nbyteorder I\n"
        f"ulxmap {x.min()}\nulymap {y.max()}\nxdim {x_side}\nydim {y_side}\n"
        f"nodata {NO_HEIGHT_VALUE}\nzunits {_unit(headings[order[2]]) if headings else ''}\n"
    )


def _unit(heading: str) -> str:
    unit = unit_in(heading)
    return f"{unit or 'm'} below the datum" if "depth" in heading.lower() else unit


def _table(text: str, label: str) -> tuple[Any, list[str]]:
    """(point, column), and the three headings if there are any."""
    lines = text.split("\n")
    first = next((index for index, line in enumerate(lines) if _is_mostly_numbers(line)), 0)
    above = [line.strip("#/ \t,;") for line in lines[:first] if line.strip(" \t,;")]
    heading = above[-1] if above else ""
    separator = r"\s*[,;\t]\s*" if re.search("[,;\t]", heading) else r" +(?![ (\[])"
    headings = re.split(separator, heading)
    has_decimal_commas = ";" in lines[first] or len(lines[first].replace(", ", ",").split()) == 3
    lines = (text.replace(";", " ") if has_decimal_commas else text.replace(",", " ")).split("\n")
    return _points(lines, first, label), headings if len(headings) == 3 else []


def _is_mostly_numbers(line: str) -> bool:
    """Whether a line is data, so that a first row with a fault is not taken for the headings."""
    words = re.findall(r"[^\s,;]+", line)
    count = sum(bool(re.fullmatch(NUMBER, word)) for word in words)
    return count > max(1, len(words) / 2) and not line.startswith(("# ", "//"))


def _points(lines: list[str], first: int, label: str) -> Any:
    with suppress(ValueError):  # the quick way, for a plain file
        if (points := np.loadtxt(lines[first:], ndmin=2)).shape[1] == 3:
            return points
    rows = []
    for number, line in enumerate(lines[first:], first + 1):
        if len(row := numbers(line.partition("#")[0], label, number)) == 3:
            rows.append(row)
        elif row:
            raise ScenarioError(
                f"{label}, line {number}: has {len(row)} number(s). Each line of an XYZ file needs "
                "three: east, north and height."
            )
    return np.array(rows, float).reshape(-1, 3)


def _places(values: Any, label: str) -> tuple[Any, float]:
    """Each point's column or row, and the side of a cell. Coordinates may have been rounded."""
    steps = np.diff(np.unique(values))
    if not (len(steps) and np.isfinite(steps).all()) or steps.sum() > 1e7 * steps.min():
        raise _scattered(label)
    side = float(steps.sum() / np.rint(steps / np.quantile(steps, 0.5, method="lower")).sum())
    places = (values - values.min()) / side
    if np.abs(places - np.rint(places)).max() > 0.1:
        raise _scattered(label)
    return np.rint(places).astype(int), side


def _scattered(label: str) -> NoHeights:
    return NoHeights(
        f"{label}: XYZ points that are not on a regular grid. Save them as IN.csv with the "
        "headings x,y,z, and make one: gdal_grid -a linear:radius=0:nodata=-9999 -zfield z "
        "-oo X_POSSIBLE_NAMES=x -oo Y_POSSIBLE_NAMES=y IN.csv OUT.tif."
    )
