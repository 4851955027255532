"""A latitude or a longitude, with all that its heading and other columns say of it."""

import re
from contextlib import suppress

from scenarios.errors import ScenarioError, shown
from scenarios.importers.layers.tables.headings import (
    ANGLE_UNITS_DEG,
    FAR_SIDE,
    MINUTES,
    NEAR_SIDE,
    NEGATIVE,
    PACKED,
    SECONDS,
    parse,
    part_of_angle,
    unit_word,
)
from scenarios.reading.degrees import parse_degrees
from scenarios.reading.numbers import PLAIN, Numbers, normalise
from scenarios.reading.table import FILL_IT_IN, Row, Table

LETTERS = {"lat": ("N", "S"), "lon": ("E", "W")}
RANGES_DEG = {"lat": (-90, 90), "lon": (-180, 360)}
HEM = {"hem", "hemi", "hemisferio", "ns", "ew"}
SIDE_HEADINGS = ({"n", "s"}, {"e", "w"}, *({word} for word in HEM))
COMPASS = re.compile(r"(?:(n|s)(?:orth|outh)?(?:ern)?)?\W*(?:(e|w)(?:ast|est)?(?:ern)?)?", re.I)


def side_letter(cell: str, axis: str) -> str:
    """N or S, or E or W, from a cell such as "S", "West" or "NE"; else nothing."""
    match = COMPASS.fullmatch(cell)
    return (match[1 if axis == "lat" else 2] or "").upper() if match else ""


def is_side_heading(heading: str) -> bool:
    """Whether a heading is like "Hemisphere" or "N/S". A "Direction" may be an antenna's."""
    words = parse(heading).words
    return "hemisphere" in words or words in SIDE_HEADINGS


class Angle:
    def __init__(self, table: Table, column: int, axis: str) -> None:
        self.table, self.column, self.axis = table, column, axis
        words = parse(table.header[column]).words
        if (part := part_of_angle(table.header, column, axis)) in ("minutes", "seconds"):
            raise self._refusal(f"holds {part}. Name the column of degrees, or rename this one.")
        self.unit = unit_word(table.header[column], ANGLE_UNITS_DEG)
        self.is_packed = bool(words & PACKED)
        otherwise = NEAR_SIDE[axis] | NEGATIVE | MINUTES | {"m"}
        self.is_far_side = bool(words & FAR_SIDE[axis] and not words & otherwise)
        self.minutes, self.seconds = self._kin("minutes"), self._kin("seconds")
        if self.minutes is None and self._is_headed(column + 1, MINUTES):
            self.minutes = column + 1
        if self.minutes and self.seconds is None and self._is_headed(self.minutes + 1, SECONDS):
            self.seconds = self.minutes + 1
        self._drop_parts_of_another()
        self.side = self._side_column()
        self._numbers = Numbers(table, [column]) if self.unit else None

    @property
    def columns(self) -> list[int]:
        parts = (self.column, self.minutes, self.seconds, self.side)
        return [column for column in parts if column is not None]

    def describe(self) -> str:
        headings = " and ".join(shown(self.table.header[column]) for column in self.columns)
        unit = f" in {self.unit}" if self.unit else ""
        far = " (south)" if self.axis == "lat" else " (west)"
        return headings + unit + (far if self.is_far_side else "")

    def holds_sides(self, column: int) -> bool:
        if not 0 <= column < len(self.table.header):
            return False
        cells = [row.cells[column] for row in self.table.rows if row.cells[column]]
        return bool(cells) and all(side_letter(cell, self.axis) for cell in cells)

    def read(self, row: Row) -> float:
        for column in self.columns:
            if not row.cells[column]:
                raise self.table.error(row, column, FILL_IT_IN)
        value = self._on_its_side(row, self._magnitude(row))
        low, high = RANGES_DEG[self.axis]
        if not low <= value <= high:
            remedy = "Check that the columns are not swapped; for metres use --x and --y."
            problem = f"is outside {low} to {high} degrees. {remedy}"
            raise self.table.error(row, self.column, problem)
        return value

    def _refusal(self, problem: str) -> ScenarioError:
        heading = shown(self.table.header[self.column])
        return ScenarioError(f"{self.table.origin}: the column {heading} {problem}")

    def _kin(self, part: str) -> int | None:
        """The nearest column with the same words but for this part, as lat_min is to lat_deg."""
        header, axis = self.table.header, self.axis
        own = parse(header[self.column])
        kin = [
            place
            for place, each in enumerate(map(parse, header))
            if place != self.column
            and (each.axes, each.stem(axis)) == (own.axes, own.stem(axis))
            and own.axes
            and part_of_angle(header, place, axis) == part
        ]
        return self._nearest(kin)

    def _nearest(self, columns: list[int]) -> int | None:
        """The nearest of these columns: to the right, if any is."""
        return min(columns, key=lambda c: (c < self.column, abs(c - self.column)), default=None)

    def _is_headed(self, column: int, words: frozenset[str]) -> bool:
        heading = parse("".join(self.table.header[column : column + 1]))
        return not heading.axes and bool(heading.words & words) and len(heading.words) == 1

    def _drop_parts_of_another(self) -> None:
        """A table may have both decimal degrees, and whole degrees with their minutes."""
        if self.minutes is None and self.seconds is None:
            return
        is_whole = all(_is_whole(row.cells[self.column]) for row in self.table.rows)
        if not is_whole and self._kin("degrees") is not None:
            self.minutes = self.seconds = None
        elif not is_whole or self.minutes is None:
            other = shown(self.table.header[self.minutes or self.seconds or 0])
            raise self._refusal(
                f"and {other} do not make whole degrees, minutes and seconds. Correct them, or "
                f"rename {other} if it is no part of the angle."
            )

    def _side_column(self) -> int | None:
        if (own := self._kin("side")) is not None:
            return own
        headed = (
            place
            for place, each in enumerate(self.table.header)
            if is_side_heading(each) or parse(each).axes == (self.axis,) or parse(each).words & HEM
        )
        return self._nearest([place for place in headed if self.holds_sides(place)])

    def _magnitude(self, row: Row) -> float:
        if self._numbers and self.unit:
            return self._numbers.read(row, self.column) * ANGLE_UNITS_DEG[self.unit]
        parts = (self.column, self.minutes, self.seconds)
        cells = [_without_exponent(row.cells[column]) for column in parts if column is not None]
        if self.is_packed and not re.search(r"[A-Za-z]", cells[0]):
            cells = [self._unpacked(row)]
        try:
            return parse_degrees(" ".join(cells), "".join(LETTERS[self.axis]))
        except ValueError as problem:
            whole = f"with its other parts, {shown(cells[1:])}, " if len(cells) > 1 else ""
            raise self.table.error(row, self.column, f"{whole}{problem}") from None

    def _unpacked(self, row: Row) -> str:
        """4630.37 as 46 30.37, or where the heading has seconds, 463022 as 46 30 22."""
        words = parse(self.table.header[self.column]).words
        has_seconds = any(word.endswith("ss") for word in words)
        with suppress(ValueError):
            value = float(normalise(row.cells[self.column]).replace(",", "."))
            whole, last = divmod(abs(value), 100)
            parts = (*divmod(whole, 100), last) if has_seconds else (whole, last)
            return ("-" if value < 0 else "") + " ".join(f"{part:.9f}" for part in parts)
        return row.cells[self.column]

    def _on_its_side(self, row: Row, value: float) -> float:
        near, far = LETTERS[self.axis]
        if self.side is None:
            if not self.is_far_side or re.search(f"[{near}{far}]", row.cells[self.column]):
                return value
            if value >= 0:
                return -value
            problem = "has a minus sign, under a heading that names a hemisphere. Keep one of them."
            raise self.table.error(row, self.column, problem)
        if not (letter := side_letter(row.cells[self.side], self.axis)):
            raise self.table.error(row, self.side, f"is no hemisphere. Write {near} or {far}.")
        if letter == near and value < 0:
            problem = "contradicts the angle's sign. Keep one of them."
            raise self.table.error(row, self.side, problem)
        return -abs(value) if letter == far else value


def _without_exponent(cell: str) -> str:
    is_scientific = PLAIN.fullmatch(cell) and "e" in cell.lower()
    return f"{float(cell):.12f}" if is_scientific else cell


def _is_whole(cell: str) -> bool:
    return bool(re.fullmatch(r"\D*(\d+([.,]0*)?)?\D*", _without_exponent(normalise(cell))))


def pair_sides(lon: Angle, lat: Angle) -> None:
    """Letters next to both angles are their hemispheres, whatever their headings are."""
    if lon.side is None and lat.side is None:
        after, before = ([max(a.columns) + 1 for a in (lon, lat)], [lon.column - 1, lat.column - 1])
        for lon_side, lat_side in (after, before):
            if lon.holds_sides(lon_side) and lat.holds_sides(lat_side):
                lon.side, lat.side = lon_side, lat_side
                return
