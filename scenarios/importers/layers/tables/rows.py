"""A feature from each row of a table."""

from itertools import islice, starmap

import numpy as np

from scenarios.errors import ScenarioError, shown
from scenarios.importers.layers.features import MISSING, Columns, Feature, Layer, Options, Shape
from scenarios.importers.layers.tables import checks
from scenarios.importers.layers.tables.columns import Found, end_name_columns, named
from scenarios.importers.layers.tables.ends import End, TwoAngles, TwoLengths, readers
from scenarios.importers.layers.tables.positions import Position
from scenarios.importers.layers.tables.row_systems import RowSystems
from scenarios.importers.layers.tables.tags import tagged_keys
from scenarios.reading.numbers import Numbers
from scenarios.reading.table import DELIMITERS, SHEET, Row, Table, plain
from scenarios.schema import MAX_PAIRS

MOST_SITE_ROWS = 10 * MAX_PAIRS  # many may have no position
LONGEST_NAME = 200  # characters, as a scenario allows
TOTALS = ("total", "totals", "sum", "grandtotal")


def read_rows(table: Table, found: Found, options: Options) -> Layer:
    if len(table.rows) > MOST_SITE_ROWS and not options.of_zones:
        raise ScenarioError(
            f"{table.origin}: {len(table.rows):,} rows, but the limit is {MAX_PAIRS:,} pairs. "
            "Keep only the sites that you need."
        )
    ends, systems = readers(table, found, options)
    used = {column for each in (*ends, systems) for column in each.columns}
    keys = _keys(table, used, options.columns)
    layer = Layer(table.origin, _describe(table, ends), [], ends[0].coordinates, is_table=True)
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
    _account_for(systems, table, layer)
    if len(ends) == 2:
        _name_and_weigh(table, layer, keys)
    elif named(table.header, "weight"):
        unused = "The weight column is not used: weights belong to rows that hold both ends."
        layer.warnings.append(unused)
    if isinstance(ends[0], TwoLengths):
        checks.check_lengths(table, ends[0], layer, options)
    if isinstance(ends[0], TwoAngles):
        checks.refuse_whole_degrees(table, layer, used)
    checks.refuse_unused_sides(table, used)
    return layer


def _account_for(systems: RowSystems, table: Table, layer: Layer) -> None:
    """Says which columns gave the coordinate system, and if one was not used."""
    rows = zip(table.rows, layer.features, strict=True)
    placed = [(row, feature.crs) for row, feature in rows if feature.shapes]
    layer.warnings += islice(filter(None, starmap(systems.doubt, placed)), 1)
    if systems.columns and any(crs for _, crs in placed):
        headings = " and ".join(shown(table.header[column]) for column in systems.columns)
        layer.description += f", system from {headings}"


def _has_place(row: Row, ends: list[End]) -> bool:
    return any(plain(row.cells[c]) not in MISSING for end in ends for c in end.columns)


def _keys(table: Table, used: set[int], given: Columns) -> dict[int, str]:
    """The columns that are a row's properties, with their keys."""
    chosen = named(table.header, given.name, by_number=True)[:1] if given.name else []
    settled = tagged_keys(table, given.name is None) | dict.fromkeys(chosen, given.name or "")
    keys: dict[int, str] = {}
    for column, heading in enumerate(table.header):
        is_taken = heading in keys.values() or plain(heading) in map(plain, settled.values())
        key = settled.get(column, heading)
        if str(column + 1) in given.height or (key and is_taken and column not in settled):
            key = f"{key} (column {column + 1})"
        if key and (column not in used or column in chosen):
            keys[column] = key
    return keys


def _line(table: Table, row: Row, ends: list[End], positions: list[Position]) -> Shape:
    for end, position in zip(ends, positions, strict=True):
        is_point = [shape.kind for shape in position.shapes] == ["point"]
        if not is_point or position.crs != positions[0].crs:
            problem = "is not one point, in the same system as the other end. Correct it."
            raise table.error(row, end.columns[0], problem)
    points = [position.shapes[0] for position in positions]
    z = np.concatenate([[0.0] if point.z is None else point.z for point in points])
    return Shape("line", [np.vstack([point.rings[0] for point in points])], z=z)


def _name_and_weigh(table: Table, layer: Layer, keys: dict[int, str]) -> None:
    headings = [keys.get(column, "") for column in range(len(table.header))]
    source, destination = end_name_columns(headings)
    weights = named(table.header, "weight")[:1]
    numbers = Numbers(table, weights)
    for row, feature in zip(table.rows, layer.features, strict=True):
        feature.end_names = (_cell(row, source), _cell(row, destination))
        for column in {source, destination} - {None}:  # these do not name the pair
            feature.properties.pop(headings[column or 0], None)
        if weights and row.cells[weights[0]]:
            feature.weight = numbers.read(row, weights[0])
    layer.description += "".join(f", weight from {shown(table.header[c])}" for c in weights)


def _cell(row: Row, column: int | None) -> str:
    return "" if column is None else row.cells[column][:LONGEST_NAME]


def _describe(table: Table, ends: list[End]) -> str:
    roles = ("source ", "destination ") if len(ends) == 2 else ("",)
    parts = [role + each for role, end in zip(roles, ends, strict=True) for each in end.describe()]
    kind = " of the workbook" if table.delimiter == SHEET else ""
    if table.delimiter in DELIMITERS:
        kind = f", separated by {DELIMITERS[table.delimiter]}"
    return f"Columns{kind}: {', '.join(parts)}"
