"""An easting or a northing, in the unit that its heading gives."""

import re

from scenarios.errors import ScenarioError, shown
from scenarios.importers.layers.systems import system
from scenarios.importers.layers.tables.headings import LENGTH_UNITS_M, length_unit_m, parse
from scenarios.reading.numbers import FOOT_M, Numbers
from scenarios.reading.table import Row, Table, plain

UNIT_HEADINGS = ("unit", "units", "uom", "coordinateunits", "xyunits")
MULTIPLE = re.compile(r"\b10+ ?(m|km|ft)\b|thousand|hundred|\b[x×] ?10+\b", re.IGNORECASE)
SAME_FOOT = 1e-4  # the kinds of foot differ by less than this share


class Length:
    def __init__(self, table: Table, column: int, numbers: Numbers, has_crs: bool) -> None:
        self.table, self.column, self.numbers = table, column, numbers
        heading = table.header[column]
        self.unit_m = length_unit_m(heading)
        note = re.search(r"[(\[](.+)[)\]]", heading)
        # In a known system a wrong unit shows, as positions outside its area.
        is_unclear = note and self.unit_m is None and parse(note[1]).stem("x") and not has_crs
        if MULTIPLE.search(heading) or is_unclear:
            raise ScenarioError(
                f"{table.origin}: the unit of the column {shown(heading)} is not known. End its "
                "heading with (m), (km), (ft), (yd), (mi) or (nmi), or name a system with --crs."
            )
        if self.unit_m is None:
            self._refuse_unit_column()

    @property
    def states_a_unit(self) -> bool:
        heading = plain(self.table.header[self.column])
        return self.unit_m is not None or heading.endswith(("easting", "northing"))

    def describe(self) -> str:
        unit = "" if self.unit_m in (None, 1) else f" in units of {self.unit_m:g} m"
        return shown(self.table.header[self.column]) + unit

    def read(self, row: Row, crs: str | None) -> float:
        """The row's length in the system's own unit, or in metres if there is no system."""
        value = self.numbers.read(row, self.column)
        if self.unit_m is None:
            return value
        own_m = system(crs).axis_info[0].unit_conversion_factor if crs else 1.0
        if self.unit_m == FOOT_M and abs(own_m / FOOT_M - 1) < SAME_FOOT:
            return value  # "ft" is the system's own foot, of which there are several
        return float(value * self.unit_m / own_m)

    def _refuse_unit_column(self) -> None:
        """Refuse a column of units other than metres, which may as well be those of a height."""
        table = self.table
        for column in (c for c, each in enumerate(table.header) if plain(each) in UNIT_HEADINGS):
            for row in table.rows:
                if LENGTH_UNITS_M.get(row.cells[column].casefold(), 1) != 1:
                    raise table.error(
                        row,
                        column,
                        "may be the unit of the coordinates. Say their unit in their headings, "
                        f"as in '{table.header[self.column]} (m)'.",
                    )
