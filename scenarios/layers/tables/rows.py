"""Sites from CSV, TSV and their kin."""

import numpy as np

from scenarios.errors import ScenarioError, shown
from scenarios.layers.tables.columns import End, Found, find_columns, has_coordinates, says_metres
from scenarios.reading.degrees import parse_degrees
from scenarios.reading.numbers import Numbers
from scenarios.reading.table import DELIMITERS, Row, Table, likely_header, plain, read_table
from scenarios.sites.survey import Columns, Connection, Site, Survey


def read_delimited(text: str, origin: str, given: Columns, has_crs: bool) -> Survey:
    table = read_table(text, origin, lambda header: has_coordinates(header, given))
    if table is None:
        asked = [*given.lat, *given.lon, *given.x, *given.y]
        raise ScenarioError(
            f"{origin}: no row has headings for "
            f"{' and '.join(map(shown, asked)) or 'the coordinates'}. The likely headings are "
            f"{', '.join(map(shown, likely_header(text)[:40])) or 'missing'}. "
            "Name the columns with --lat and --lon (degrees), or --x and --y (metres)."
        )
    found = find_columns(table.header, given, origin)
    numbers = Numbers(table, [column for end in found.ends for column in end[:2]])
    survey = Survey(in_degrees=found.in_degrees, understood=_describe(table, found))
    for row in table.rows:
        if row is table.rows[-1] and plain(row.cells[0]) in (
            "total",
            "totals",
            "sum",
            "grandtotal",
        ):
            raise table.error(row, 0, "looks like a row of totals. Remove it, or rename the site.")
        ends = [_site(table, row, end, numbers, found.in_degrees) for end in found.ends]
        if len(ends) == 1:
            survey.sites.append(ends[0])
            continue
        has_weight = found.weight is not None and row.cells[found.weight]
        weight = numbers.read(row, found.weight) if has_weight and found.weight is not None else 1.0
        survey.connections.append(Connection(ends[0], ends[1], _cell(row, found.name), weight))
    if found.weight is not None and survey.sites:
        survey.warnings.append(
            "The weight column is not used: weights belong to rows that hold both ends."
        )
    if not (found.in_degrees or has_crs):
        _check_metres(table, found.ends[0], survey, chosen=bool(given.x or given.y))
    return survey


def _cell(row: Row, column: int | None) -> str:
    return "" if column is None else row.cells[column]


def _site(table: Table, row: Row, end: End, numbers: Numbers, in_degrees: bool) -> Site:
    def angle(column: int, hemispheres: str, low: float, high: float) -> float:
        if not row.cells[column]:
            raise table.error(row, column, "fill it in or remove the row.")
        try:
            value = parse_degrees(row.cells[column], hemispheres)
        except ValueError as problem:
            raise table.error(row, column, str(problem)) from None
        if not low <= value <= high:
            raise table.error(
                row,
                column,
                f"is outside {low} to {high} degrees. Check that the columns are not swapped; "
                "for metres use --x and --y.",
            )
        return value

    if in_degrees:
        x, y = angle(end.x, "EW", -180, 360), angle(end.y, "NS", -90, 90)
    else:
        x, y = numbers.read(row, end.x), numbers.read(row, end.y)
    return Site(_cell(row, end.name), x, y, f"row {row.line}")


def _check_metres(table: Table, end: End, survey: Survey, chosen: bool) -> None:
    sites = survey.sites + [site for connection in survey.connections for site in connection[:2]]
    x, y = table.header[end.x], table.header[end.y]
    # Either column may be the latitude.
    largest = sorted(np.abs([(site.x, site.y) for site in sites] or [(1e9, 1e9)]).max(axis=0))
    if largest[0] > 90 or largest[1] > 180 or (says_metres(x) and says_metres(y)):
        return
    as_degrees = f"--lon {shown(x)} --lat {shown(y)}"
    if not chosen:
        raise ScenarioError(
            f"{table.origin}: the columns {shown(x)} and {shown(y)} could be metres or "
            f"degrees ({sites[0].where} has "
            f"{sites[0].x:g} and {sites[0].y:g}). Pass {as_degrees} for degrees, "
            f"or --x {shown(x)} --y {shown(y)} for metres."
        )
    survey.warnings.append(
        f"{shown(x)} and {shown(y)} are taken as metres, as asked. For degrees pass {as_degrees}."
    )


def _describe(table: Table, found: Found) -> list[str]:
    kinds = ("longitude", "latitude", "name") if found.in_degrees else ("x", "y", "name")
    roles = ("source ", "destination ") if len(found.ends) == 2 else ("",)
    columns = [
        f"{role}{kind} from {shown(table.header[column])}"
        for role, end in zip(roles, found.ends, strict=True)
        for kind, column in zip(kinds, end, strict=True)
        if column is not None
    ]
    if found.weight is not None and len(found.ends) == 2:
        columns.append(f"weight from {shown(table.header[found.weight])}")
    return [f"Columns, separated by {DELIMITERS[table.delimiter]}: {', '.join(columns)}"]
