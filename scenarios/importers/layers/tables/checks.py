"""Signs that a table's coordinates do not mean what they were taken to."""

import re

import numpy as np

from scenarios.errors import ScenarioError, shown
from scenarios.importers.layers.features import Layer, Options
from scenarios.importers.layers.tables.angles import is_side_heading
from scenarios.importers.layers.tables.ends import TwoLengths
from scenarios.importers.layers.tables.headings import ENDS, parse
from scenarios.reading.numbers import PLAIN
from scenarios.reading.table import Table, plain


def check_lengths(table: Table, end: TwoLengths, layer: Layer, options: Options) -> None:
    x, y = (table.header[column] for column in end.columns)
    chosen = bool(options.columns.x or options.columns.y)
    if not chosen and not re.search("east|wert", plain(x + y)):
        layer.axis_headings = x, y
    placed = [feature for feature in layer.features if feature.shapes]
    if not placed or placed[0].crs or all(axis.unit_m for axis in end.axes):
        return
    if not options.crs and parse(x).stem("x") - ENDS[0]:  # perhaps a unit that is not known
        layer.warnings.append(f"{shown(x)} and {shown(y)} are taken as metres.")
    # Either column may be the latitude.
    largest = sorted(np.abs(np.vstack([each.shapes[0].rings[0] for each in placed])).max(axis=0))
    if largest[0] > 90 or largest[1] > 180 or all(axis.states_a_unit for axis in end.axes):
        return
    as_degrees = f"--lon {shown(x)} --lat {shown(y)}"
    if not chosen:
        first = placed[0].shapes[0].rings[0][0]
        raise ScenarioError(
            f"{table.origin}: the columns {shown(x)} and {shown(y)} could be metres or degrees "
            f"({placed[0].where} has {first[0]:g} and {first[1]:g}). "
            f"Pass {as_degrees} for degrees, or --x {shown(x)} --y {shown(y)} for metres."
        )
    layer.warnings.append(
        f"{shown(x)} and {shown(y)} are taken as metres, as asked. For degrees pass {as_degrees}."
    )


def refuse_whole_degrees(table: Table, layer: Layer, used: set[int]) -> None:
    """Refuse whole degrees with numbers beside them, which are likely minutes and seconds."""
    points = [feature.shapes[0].rings[0] for feature in layer.features if feature.shapes]
    if len(points) < 2 or (np.vstack(points) % 1).any():
        return
    after = {column + 1 for column in used} - used - {len(table.header)}
    cells = ([row.cells[column].replace(",", ".") for row in table.rows] for column in after)
    if any(all(map(PLAIN.fullmatch, column)) for column in cells):
        raise ScenarioError(
            f"{table.origin}: every position is in whole degrees, with more numbers beside it. If "
            "those are minutes and seconds, head the columns lat_deg, lat_min, lat_sec, lon_deg, "
            "lon_min and lon_sec. If not, remove them."
        )


def refuse_unused_sides(table: Table, used: set[int]) -> None:
    for column, heading in enumerate(table.header):
        is_unused = column not in used and is_side_heading(heading) and not parse(heading).axes
        if is_unused and (row := table.first_filled(column)):
            raise table.error(
                row,
                column,
                "cannot be matched to a coordinate. Give each angle its own N, S, E or W, or "
                "rename the column if the angles have their signs.",
            )
