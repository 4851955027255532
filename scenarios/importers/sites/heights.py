"""The heights of a layer's antennas above the ground, and a word on every other height in it."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from scenarios.errors import ScenarioError, listed, shown
from scenarios.importers.layers.features import MISSING, Feature, Layer
from scenarios.importers.layers.names import text_of, unpacked
from scenarios.importers.layers.tables.headings import LENGTH_UNITS_M
from scenarios.importers.sites import height_keys
from scenarios.importers.sites.height_keys import ABOVE_GROUND, OTHER_LEVEL, UNIT, UNITS, words_of
from scenarios.reading.numbers import EITHER, PLAIN, normalise, ungrouped
from scenarios.reading.table import plain
from scenarios.schema import MAST_RANGE_M

TALLEST_M = MAST_RANGE_M[1]
HIGHEST_GROUND_M = 9000
CELL = re.compile(r"([+-]?[\d.,](?:[\d.,' ]*\d)?\.?(?:[eE][+-]?\d+)?)(\D*)")
IN_PROSE = re.compile(r"(?:height|agl)(?:<[^<>]*>|[^\d<]){0,12}\d", re.IGNORECASE)
REMEDY = "Correct it, leave it empty, or name another column with --height."


class Height(NamedTuple):
    metres: float
    key: str  # the column or property that gave it


class Heights:
    def __init__(self, layer: Layer, wanted: tuple[str, ...]) -> None:
        """`wanted` is the user's choice: one column, or a source's and a destination's."""
        self._layer, self._used, self._without_unit = layer, set[str](), set[str]()
        self._keys: dict[str, None] = {}  # in the file's order
        self._filled: dict[str, bool] = {}  # the heights, and whether each holds a number
        for key, value in (item for each in layer.features for item in _flat(each).items()):
            self._keys[key] = None
            if height_keys.is_height(key) and not self._filled.get(key) and (cell := _cell(value)):
                self._filled[key] = bool(CELL.match(cell))
        chosen = [self._named(each) for each in wanted if layer.features]
        self._best = {
            end: [chosen[-1 if end else 0]] if chosen else height_keys.best_keys(self._filled, end)
            for end in (None, 0, 1)
        }

    def of(self, feature: Feature, end: int | None = None) -> Height | None:
        """The height of a point's antenna, or of the one at a line's start (0) or its end (1)."""
        if len(self._best[end]) != 1:  # of two that are as likely, neither is taken
            return None
        (key,) = self._best[end]
        cells = {each: _cell(value) for each, value in _flat(feature).items()}
        if not cells.get(key):
            return None
        try:
            metres, has_unit = _read(cells, key)
        except _Unusable as error:
            where = f"{self._layer.origin}, {feature.where}"
            raise ScenarioError(f"{where}, {error}. {REMEDY}") from None
        self._used.add(key)
        if not has_unit:
            self._without_unit.add(key)
        return Height(metres, key)

    def warnings(self) -> Iterator[str]:
        """Which heights had no unit or were not used. Call it after asking for every site."""
        origin, features = self._layer.origin, self._layer.features
        for key in sorted(self._without_unit):
            yield f"{origin}: a height with no unit in {shown(key)} is taken as metres."
        numeric = [key for key, is_number in self._filled.items() if is_number]
        unused = [shown(key) for key in numeric if key not in self._used]
        if any(s.z is not None and np.nan_to_num(s.z).any() for f in features for s in f.shapes):
            unused.append("the positions' own Z")
        if any(IN_PROSE.search(str(each.properties.get("description"))) for each in features):
            unused.append("those in the descriptions")
        if unused:
            yield (
                f"{origin}: these heights are not used: {listed(unused)}. If a column holds the "
                "antennas' heights above the ground, name it with --height."
            )

    def _named(self, wanted: str) -> str:
        if (key := height_keys.named_key(self._keys, wanted)) is None:
            choice = f"Use one of {listed(self._keys, most=40)}."
            raise ScenarioError(
                f"{self._layer.origin}: --height {shown(wanted)} is no column or property. "
                + (choice if self._keys else "It has none: leave it out.")
            )
        return key


class _Unusable(ValueError):
    def __init__(self, cells: dict[str, str], key: str, problem: str) -> None:
        super().__init__(f"column {shown(key)}: {shown(cells[key])} {problem}")


def _read(cells: dict[str, str], key: str) -> tuple[float, bool]:
    """The height under a key in metres, and whether the file gives its unit."""
    match = CELL.fullmatch(cells[key])
    number, suffix = match.groups() if match else ("", "")
    words = words_of(re.sub("['′’]", " ft ", suffix))
    if words & OTHER_LEVEL:
        raise _Unusable(cells, key, "is not a height above the ground")
    reference_key = height_keys.key_beside(cells, key, height_keys.REFERENCE)
    if reference_key and words_of(cells[reference_key]) & OTHER_LEVEL:
        raise _Unusable(cells, reference_key, "is not a height above the ground")
    digits = (number if EITHER.fullmatch(number) else ungrouped(number)).replace(",", ".")
    units = words & UNITS or words_of(key) & UNITS or _units_beside(cells, key)
    if not PLAIN.fullmatch(digits) or words - UNITS - ABOVE_GROUND or len(units) > 1:
        raise _Unusable(cells, key, "is not a height in one unit, such as 30 m or 98 ft")
    unit_m = LENGTH_UNITS_M[next(iter(units), "m")]
    metres = float(digits) * unit_m
    may_be_thousands = 1000 * metres < HIGHEST_GROUND_M and ("," in number or unit_m < 1)
    if EITHER.fullmatch(number) and may_be_thousands:
        raise _Unusable(cells, key, "may hold a decimal mark or a thousands separator")
    if not 0 <= metres <= TALLEST_M:
        problem = f"is no antenna's height, which is from 0 to {TALLEST_M} m above the ground"
        raise _Unusable(cells, key, problem)
    return round(metres, 3) + 0.0, bool(units)


def _units_beside(cells: dict[str, str], key: str) -> frozenset[str]:
    if not (unit_key := height_keys.key_beside(cells, key, UNIT)):
        return frozenset()
    units = words_of(cells[unit_key]) & UNITS
    # A bare "unit" may be a brigade.
    if cells[unit_key] and not units and words_of(unit_key) - UNIT:
        raise _Unusable(cells, unit_key, "is not a unit such as m or ft")
    return units


def _flat(feature: Feature) -> dict[str, Any]:
    """A feature's properties. A nested one gives keys such as `antenna height`."""
    values: dict[str, Any] = {}
    for key, value in feature.properties.items():
        if isinstance(parts := unpacked(value), dict):
            values |= {f"{key} {part}": each for part, each in parts.items()}
        else:
            values[key] = value
    return values


def _cell(value: Any) -> str:
    """A value as text; empty if it is missing."""
    text = normalise(text_of(str(value) if isinstance(value, list | dict) else value))
    if isinstance(value, float) and EITHER.fullmatch(text):
        text += "0"  # so as not to read as thousands
    return "" if plain(text) in MISSING else text
