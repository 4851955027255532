"""A feature from each row of a table."""

import re

import numpy as np

from scenarios.errors import ScenarioError, shown
from scenarios.layers.features import Coordinates, Feature, Layer, Options, Shape
from scenarios.layers.systems import is_projected
from scenarios.layers.tables.angles import Angle, is_side_heading, pair_sides
from scenarios.layers.tables.columns import ANGLES, LENGTHS, Found, end_name_columns, named
from scenarios.layers.tables.headings import DEGREES, ENDS, parse
from scenarios.layers.tables.lengths import Length
from scenarios.layers.tables.positions import Position, is_in_gis_style, notation, read_position
from scenarios.layers.tables.row_systems import RowSystems
from scenarios.reading.numbers import PLAIN, Numbers
from scenarios.reading.table import DELIMITERS, SHEET, Row, Table, plain
from scenarios.schema import MAX_PAIRS

MOST_SITE_ROWS = 10 * MAX_PAIRS  # many may have no position
TOTALS = ("total", "totals", "sum", "grandtotal")
MISSING = ("", "na", "nan", "null", "none", "unknown")


class TwoAngles:
    """The readers of a site's position share these methods."""

    coordinates = Coordinates.DEGREES

    def __init__(self, table: Table, columns: tuple[int, ...]) -> None:
        self.axes = [Angle(table, *each) for each in zip(columns, ANGLES, strict=True)]
        pair_sides(*self.axes)
        self.columns = [column for axis in self.axes for column in axis.columns]

    def describe(self) -> list[str]:
        lon, lat = self.axes
        return [f"longitude from {lon.describe()}", f"latitude from {lat.describe()}"]

    def read(self, row: Row, crs: str | None) -> Position:
        return Position([Shape("point", [np.array([[axis.read(row) for axis in self.axes]])])])


class TwoLengths:
    coordinates = Coordinates.LENGTHS

    def __init__(
        self, table: Table, columns: tuple[int, ...], numbers: Numbers, has_crs: bool
    ) -> None:
        self.axes = [Length(table, column, numbers, has_crs) for column in columns]
        self.columns = list(columns)

    def describe(self) -> list[str]:
        return [
            f"{name} from {axis.describe()}" for name, axis in zip("xy", self.axes, strict=True)
        ]

    def read(self, row: Row, crs: str | None) -> Position:
        return Position([Shape("point", [np.array([[axis.read(row, crs) for axis in self.axes]])])])


class OneColumn:
    def __init__(self, table: Table, column: int, options: Options) -> None:
        self.table, self.columns, self.asked_crs = table, [column], options.crs
        row = next((row for row in table.rows if row.cells[column]), None)
        cell = row.cells[column] if row else ""
        self.notation = notation(cell) or "numbers"
        self.coordinates = Coordinates.DEGREES if self.notation == "angles" else Coordinates.WGS84
        axes, lon_first = parse(table.header[column]).axes, options.columns.lon_first
        if lon_first is None and len(axes) == 2:
            lon_first = axes[0] in ("lon", "x")
        if lon_first is None and self.notation == "numbers" and row:
            if is_in_gis_style(cell):
                raise table.error(
                    row,
                    column,
                    "may start with either angle. Pass --order lat,lon or --order lon,lat.",
                )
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
                raise self.table.error(
                    row, column, f"has a latitude past 90°. Try --order {order}."
                )
        return position


End = TwoAngles | TwoLengths | OneColumn


def read_rows(table: Table, found: Found, options: Options) -> Layer:
    if len(table.rows) > MOST_SITE_ROWS and not options.of_zones:
        raise ScenarioError(
            f"{table.origin}: {len(table.rows):,} rows, but the limit is {MAX_PAIRS:,} pairs. "
            "Keep only the sites that you need."
        )
    ends, systems = _readers(table, found, options)
    used = {column for each in (*ends, systems) for column in each.columns}
    keys = _keys(table, used, options.columns.name)
    layer = Layer(
        table.origin, _describe(table, ends, systems), [], ends[0].coordinates, is_table=True
    )
    if table.rows and plain(table.rows[-1].cells[0]) in TOTALS and _has_place(table.rows[-1], ends):
        problem = "looks like a row of totals. Remove it, or rename the site."
        raise table.error(table.rows[-1], 0, problem)
    for row in table.rows:
        feature = Feature(f"row {row.line}", {key: row.cells[c] for c, key in keys.items()})
        layer.features.append(feature)
        if not _has_place(row, ends):
            continue
        crs = systems.of(row)
        positions = [end.read(row, crs or options.crs) for end in ends]
        feature.crs, feature.shapes = positions[0].crs or crs, positions[0].shapes
        if len(ends) == 2:
            feature.shapes = [_line(table, row, ends, positions)]
        if positions[0].doubt and positions[0].doubt not in layer.warnings:
            layer.warnings.append(positions[0].doubt)
    if len(ends) == 2:
        _name_and_weigh(table, layer, used)
    elif named(table.header, "weight"):
        layer.warnings.append(
            "The weight column is not used: weights belong to rows that hold both ends."
        )
    if isinstance(ends[0], TwoLengths):
        _check_lengths(table, ends[0], layer, options)
    if isinstance(ends[0], TwoAngles):
        _refuse_whole_degrees(table, layer, used)
    _refuse_unused_sides(table, used)
    return layer


def _readers(table: Table, found: Found, options: Options) -> tuple[list[End], RowSystems]:
    are_lengths = found.axes == LENGTHS
    systems = RowSystems(table, are_lengths, options.crs)
    if not found.axes:
        return [OneColumn(table, column, options) for (column,) in found.ends], systems
    if are_lengths:
        columns = [column for end in found.ends for column in end]
        if not _are_degrees(table, columns, systems, options.crs):
            first = next((row for row in table.rows if row.cells[columns[0]]), None)
            has_crs = bool(options.crs or (first and systems.of(first)))
            numbers = Numbers(table, columns)
            return [TwoLengths(table, end, numbers, has_crs) for end in found.ends], systems
        systems = RowSystems(table, False, options.crs)
    return [TwoAngles(table, end) for end in found.ends], systems


def _are_degrees(table: Table, columns: list[int], systems: RowSystems, crs: str | None) -> bool:
    """Columns x and y are, if their headings or their system say so."""
    if all(parse(table.header[column]).words & DEGREES for column in columns):
        return True
    if crs or not (first := next((row for row in table.rows if row.cells[columns[0]]), None)):
        return bool(crs) and not is_projected(crs)
    are_small = all(
        re.match(r"\D*\d{1,3}([.,]\d+)?\D*$", first.cells[column]) for column in columns
    )
    return are_small and bool(stated := systems.stated(first)) and not is_projected(stated)


def _has_place(row: Row, ends: list[End]) -> bool:
    return any(plain(row.cells[c]) not in MISSING for end in ends for c in end.columns)


def _keys(table: Table, used: set[int], name: str | None) -> dict[int, str]:
    """The columns that are a row's properties, with their keys."""
    keys = {c: heading for c, heading in enumerate(table.header) if heading and c not in used}
    if name is not None:
        return keys | dict.fromkeys(named(table.header, name, by_number=True)[:1], name)
    if not any(plain(key) == "name" for key in keys.values()):
        tagged = (c for c, tag in enumerate(table.tags) if plain(tag) in ("locname", "loc"))
        keys |= dict.fromkeys([c for c in tagged if c not in used][:1], "name")
    return dict(reversed(keys.items())) if len(set(keys.values())) < len(keys) else keys


def _line(table: Table, row: Row, ends: list[End], positions: list[Position]) -> Shape:
    for end, position in zip(ends, positions, strict=True):
        if [shape.kind for shape in position.shapes] != ["point"] or position.crs != positions[
            0
        ].crs:
            problem = "is not one point, in the same system as the other end. Correct it."
            raise table.error(row, end.columns[0], problem)
    return Shape("line", [np.vstack([position.shapes[0].rings[0] for position in positions])])


def _name_and_weigh(table: Table, layer: Layer, used: set[int]) -> None:
    source, destination = end_name_columns(
        ["" if c in used else h for c, h in enumerate(table.header)]
    )
    weights = named(table.header, "weight")[:1]
    numbers = Numbers(table, weights)
    for row, feature in zip(table.rows, layer.features, strict=True):
        feature.end_names = (_cell(row, source), _cell(row, destination))
        for column in {source, destination} - {None}:  # these do not name the pair
            feature.properties.pop(table.header[column or 0], None)
        if weights and row.cells[weights[0]]:
            feature.weight = numbers.read(row, weights[0])
    layer.description += "".join(f", weight from {shown(table.header[c])}" for c in weights)


def _cell(row: Row, column: int | None) -> str:
    return "" if column is None else row.cells[column][:200]


def _check_lengths(table: Table, end: TwoLengths, layer: Layer, options: Options) -> None:
    x, y = (table.header[column] for column in end.columns)
    chosen = bool(options.columns.x or options.columns.y)
    if not chosen and not any(axis in plain(x + y) for axis in ("east", "rechts", "ost")):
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
            + (
                "Head them lon and lat, or easting and northing."
                if options.of_zones
                else f"Pass {as_degrees} for degrees, or --x {shown(x)} --y {shown(y)} for metres."
            )
        )
    layer.warnings.append(
        f"{shown(x)} and {shown(y)} are taken as metres, as asked. For degrees pass {as_degrees}."
    )


def _refuse_whole_degrees(table: Table, layer: Layer, used: set[int]) -> None:
    """If other columns hold numbers, those are likely to be their minutes and seconds."""
    points = [feature.shapes[0].rings[0] for feature in layer.features if feature.shapes]
    if len(points) < 2 or (np.vstack(points) % 1).any():
        return
    after = {column + 1 for column in used} - used - {len(table.header)}
    if any(
        all(PLAIN.fullmatch(row.cells[c].replace(",", ".")) for row in table.rows) for c in after
    ):
        raise ScenarioError(
            f"{table.origin}: every position is in whole degrees, with more numbers beside it. If "
            "those are minutes and seconds, head the columns lat_deg, lat_min, lat_sec, lon_deg, "
            "lon_min and lon_sec. If not, remove them."
        )


def _refuse_unused_sides(table: Table, used: set[int]) -> None:
    for column, heading in enumerate(table.header):
        if column not in used and is_side_heading(heading) and not parse(heading).axes:
            for row in (row for row in table.rows if row.cells[column]):
                raise table.error(
                    row,
                    column,
                    "cannot be matched to a coordinate. Give each angle its own N, S, E or W, or "
                    "rename the column if the angles have their signs.",
                )


def _describe(table: Table, ends: list[End], systems: RowSystems) -> str:
    roles = ("source ", "destination ") if len(ends) == 2 else ("",)
    parts = [role + each for role, end in zip(roles, ends, strict=True) for each in end.describe()]
    if systems.columns:
        parts.append("system from " + " and ".join(shown(table.header[c]) for c in systems.columns))
    kind = f", separated by {DELIMITERS[table.delimiter]}" if table.delimiter in DELIMITERS else ""
    return f"Columns{' of the workbook' * (table.delimiter == SHEET)}{kind}: {', '.join(parts)}"
