"""Reading one site's position from a row, in each of the three ways that a table holds it."""

import re

import numpy as np

from scenarios.errors import shown
from scenarios.importers.layers.features import Coordinates, Options, point_at
from scenarios.importers.layers.systems import is_projected
from scenarios.importers.layers.tables.angles import Angle, pair_sides
from scenarios.importers.layers.tables.columns import ANGLES, LENGTHS, Found
from scenarios.importers.layers.tables.headings import DEGREES, parse
from scenarios.importers.layers.tables.lengths import Length
from scenarios.importers.layers.tables.positions import (
    Position,
    is_in_gis_style,
    notation,
    read_position,
)
from scenarios.importers.layers.tables.row_systems import RowSystems
from scenarios.reading.numbers import Numbers
from scenarios.reading.table import Row, Table

UP_TO_THREE_DIGITS = re.compile(r"\D*\d{1,3}([.,]\d+)?\D*$")  # before any decimal mark


class TwoAngles:
    """Reads a position from a column of longitudes and one of latitudes."""

    coordinates = Coordinates.DEGREES

    def __init__(self, table: Table, columns: tuple[int, ...]) -> None:
        self.axes = [Angle(table, *each) for each in zip(columns, ANGLES, strict=True)]
        pair_sides(*self.axes)
        self.columns = [column for axis in self.axes for column in axis.columns]

    def describe(self) -> list[str]:
        lon, lat = self.axes
        return [f"longitude from {lon.describe()}", f"latitude from {lat.describe()}"]

    def read(self, row: Row, crs: str | None) -> Position:
        return Position(point_at(*(axis.read(row) for axis in self.axes)))


class TwoLengths:
    coordinates = Coordinates.LENGTHS

    def __init__(
        self, table: Table, columns: tuple[int, ...], numbers: Numbers, has_crs: bool
    ) -> None:
        self.axes = [Length(table, column, numbers, has_crs) for column in columns]
        self.columns = list(columns)

    def describe(self) -> list[str]:
        x, y = self.axes
        return [f"x from {x.describe()}", f"y from {y.describe()}"]

    def read(self, row: Row, crs: str | None) -> Position:
        return Position(point_at(*(axis.read(row, crs) for axis in self.axes)))


class OneColumn:
    def __init__(self, table: Table, column: int, options: Options) -> None:
        self.table, self.columns, self.asked_crs = table, [column], options.crs
        row = table.first_filled(column)
        cell = row.cells[column] if row else ""
        self.notation = notation(cell) or "numbers"
        self.coordinates = Coordinates.DEGREES if self.notation == "angles" else Coordinates.WGS84
        axes, lon_first = parse(table.header[column]).axes, options.columns.lon_first
        if lon_first is None and len(axes) == 2:
            lon_first = axes[0] in ("lon", "x")
        if lon_first is None and self.notation == "numbers" and row:
            if is_in_gis_style(cell):
                problem = "may start with either angle. Pass --order lat,lon or --order lon,lat."
                raise table.error(row, column, problem)
            self.lon_first = True
            lon_first = bool(np.abs(self.read(row, None).shapes[0].rings[0]).max() > 360)
        self.lon_first = bool(lon_first)

    def describe(self) -> list[str]:
        order = (
            "longitude or x, then latitude or y" if self.lon_first else "latitude, then longitude"
        )
        what = order + "," if self.notation == "numbers" else self.notation
        return [f"{what} from {shown(self.table.header[self.columns[0]])}"]

    def read(self, row: Row, crs: str | None) -> Position:
        (column,) = self.columns
        try:
            position = read_position(row.cells[column], self.lon_first, self.asked_crs)
        except ValueError as problem:
            raise self.table.error(row, column, str(problem)) from None
        if self.notation == "numbers" and position.shapes:
            x, y = np.abs(position.shapes[0].rings[0][0])
            if x <= 90 < y <= 360:
                order = "lat,lon" if self.lon_first else "lon,lat"
                remedy = f"Try --order {order}."
                raise self.table.error(row, column, f"has a latitude past 90°. {remedy}")
        return position


End = TwoAngles | TwoLengths | OneColumn


def readers(table: Table, found: Found, options: Options) -> tuple[list[End], RowSystems]:
    are_lengths = found.axes == LENGTHS
    systems = RowSystems(table, are_lengths, options.crs)
    if not found.axes:
        return [OneColumn(table, column, options) for (column,) in found.ends], systems
    if are_lengths:
        columns = [column for end in found.ends for column in end]
        if not _are_degrees(table, columns, systems, options.crs):
            first = table.first_filled(columns[0])
            has_crs = bool(options.crs or (first and systems.of(first)))
            numbers = Numbers(table, columns)
            return [TwoLengths(table, end, numbers, has_crs) for end in found.ends], systems
        systems = RowSystems(table, False, options.crs)
    return [TwoAngles(table, end) for end in found.ends], systems


def _are_degrees(table: Table, columns: list[int], systems: RowSystems, crs: str | None) -> bool:
    """Whether columns x and y hold degrees, by their headings or their system."""
    if all(parse(table.header[column]).words & DEGREES for column in columns):
        return True
    if crs or not (first := table.first_filled(columns[0])):
        return bool(crs) and not is_projected(crs)
    are_small = all(UP_TO_THREE_DIGITS.match(first.cells[column]) for column in columns)
    return are_small and bool(stated := systems.stated(first)) and not is_projected(stated)
