"""A flight log's columns as numbers in known units, with a record of how each was read."""

import re
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from scenarios.arrays import Floats
from scenarios.errors import ScenarioError, listed, shown
from scenarios.importers.flight_logs.headings import ROLES, Headings
from scenarios.importers.flight_logs.units import DEGREES, LEVELS, words
from scenarios.importers.layers.tables.headings import LENGTH_UNITS_M
from scenarios.reading.degrees import parse_degrees
from scenarios.reading.numbers import Numbers, normalise
from scenarios.reading.table import DELIMITERS, Row, Table

MISSING = {"", "-", "--", "nan", "na", "n/a", "#n/a", "null", "none", "inf", "-inf"}
LENGTH_MARKS = (-9999, -999, 9999, 99999, 999999, -(2**15), 2**15 - 1, 2**16 - 1, 2**32 - 1)
READINGS, PLACES = ("path-loss", "power"), ("distance", "across", "lat", "x")


class Columns:
    """Reads a column by its role, with NaN where a cell is empty."""

    def __init__(self, table: Table, given: Mapping[str, str]) -> None:
        self.table, self.origin = table, table.origin
        self.headings = Headings(table.header, given, table.origin, _take_notes(table))
        self.assumed: list[str] = []
        self.warnings: list[str] = []
        self._read: dict[int, str] = {}
        roles = (*READINGS, *PLACES, "height", "y", "lon")
        numeric = [column for role in roles for column in self.headings.candidates(role)]
        self._numbers = Numbers(table, numeric)

    def name(self, role: str) -> str:
        return shown(self.headings.label(role))

    def error(self, role: str, place: int, problem: str) -> ScenarioError:
        """An error about the role's cell in the row at this place."""
        return self.table.error(self.table.rows[place], self.headings.column(role), problem)

    def describe(self) -> list[str]:
        """Which columns have been read, and which not."""
        delimiter = DELIMITERS.get(self.table.delimiter)
        where = f", separated by {delimiter}" if delimiter else f" of {self.origin}"
        lines = [f"Columns{where}: {', '.join(self._read.values())}."]
        if unread := [shown(heading) for heading in self._unread()]:
            lines.append(f"Columns not used: {listed(unread, most=20)}.")
        return lines

    def unread_units(self) -> list[str]:
        """A warning for each column that may hold the units of another."""
        return [
            f"The column {shown(heading)} is not read. Put each unit or datum in the heading of "
            "its own column."
            for heading in self._unread()
            if {"unit", "units", "uom", "datum"} & set(words(heading)[-1:])
        ]

    def texts(self, role: str) -> NDArray[np.str_]:
        column = self.headings.column(role)
        self._read[column] = f"{role} from {self.name(role)}"
        return np.array([row.cells[column][:200] for row in self.table.rows], str)

    def numbers(self, role: str) -> tuple[Floats, str]:
        """The role's numbers as they are written, and their unit."""
        column, stated = self.headings.column(role), self.headings.unit(role)
        unit = stated or ROLES[role][1].usual
        said = "dB" if role == "path-loss" else LEVELS[unit].name if unit in LEVELS else unit
        self._read[column] = f"{role.replace('-', ' ')} from {self.name(role)} in {said}"
        if not stated:
            self._read[column] += " (assumed)"
            if ending := self.headings.unknown_ending(role):
                self.warnings.append(
                    f"{shown(ending)} is no known unit, so {self.name(role)} is taken to be in "
                    f"{said}. If it is not, give it in {ROLES[role][1].choices}."
                )
        hemispheres = {"lat": "NS", "lon": "EW"}.get(role.removeprefix("station-"))

        def read(row: Row) -> float:
            if _is_missing(row.cells[column]):
                return np.nan
            if not hemispheres:
                return self._numbers.read(row, column)
            try:
                return angle_deg(row.cells[column], hemispheres, DEGREES[unit])
            except ValueError as problem:
                raise self.table.error(row, column, str(problem)) from None

        return np.array([read(row) for row in self.table.rows], float), unit

    def degrees(self, role: str) -> Floats:
        return self.numbers(role)[0]

    def metres(self, role: str) -> Floats:
        values, unit = self.numbers(role)
        return np.where(np.isin(values, LENGTH_MARKS), np.nan, values * LENGTH_UNITS_M[unit])

    def _unread(self) -> list[str]:
        columns = enumerate(self.table.header)
        return [heading for place, heading in columns if heading and place not in self._read]


def angle_deg(text: str, hemispheres: str, unit_deg: float = 1.0) -> float:
    value, most = unit_deg * parse_degrees(text, hemispheres), 90 if hemispheres == "NS" else 360
    if abs(value) > most:
        remedy = "Give plain degrees, and check for swapped columns."
        raise ValueError(f"is past {most} degrees. {remedy}")
    return value


def _is_missing(cell: str) -> bool:
    return normalise(cell).casefold() in MISSING


def _take_notes(table: Table) -> list[str]:
    """What the tags and a row of units say of each column. That row leaves the table."""
    width = len(table.header)
    tags = [*table.tags, *[""] * width][:width]
    first = table.rows[0].cells if table.rows else []
    units = ["" if _is_missing(cell) else cell.strip("#()[] ") for cell in first]
    if not any(units) or any(re.match(r"[+-]?[.,]?\d", normalise(cell)) for cell in units):
        return tags
    table.rows[:] = [row for row in table.rows if row.cells != first]
    return [
        f"{tag} ({unit})".strip() if unit else tag for tag, unit in zip(tags, units, strict=True)
    ]
