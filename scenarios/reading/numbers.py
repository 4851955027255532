"""Numbers with decimal points or commas, and with or without thousands separators."""

import math
import re
import unicodedata
from collections.abc import Iterable

from scenarios.reading.table import FILL_IT_IN, Row, Table

FOOT_M = 0.3048
US_FOOT_M = 1200 / 3937
PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 or 1.234
GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<group>[.,' ’])\d{3}((?P=group)\d{3})*(?P<rest>(?!(?P=group))[.,]\d*)?"
)


def normalise(cell: str) -> str:
    """The cell with ASCII digits, spaces and minus signs, and without a spreadsheet's text mark."""
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    return text.strip().removeprefix("'")


def ungrouped(cell: str) -> str:
    match = GROUPED.fullmatch(cell)
    return cell.replace(match["group"], "") if match else cell


class Numbers:
    """Reads a table's numeric columns. The cells that can be read only one way settle the rest."""

    def __init__(self, table: Table, columns: Iterable[int]) -> None:
        self.table = table
        cells = (normalise(row.cells[column]) for column in columns for row in table.rows)
        clear = "".join(ungrouped(cell) for cell in cells if not EITHER.fullmatch(cell))
        self._decimal_marks = {mark for mark in ".," if mark in clear}

    def read(self, row: Row, column: int) -> float:
        cell = normalise(row.cells[column])
        if not (EITHER.fullmatch(cell) and self._is_decimal_mark(cell[-4], row, column)):
            cell = ungrouped(cell)
        cell = cell.replace(",", ".")
        if not (PLAIN.fullmatch(cell) and math.isfinite(float(cell))):
            problem = "is not a number. Correct it or remove the row." if cell else FILL_IT_IN
            raise self.table.error(row, column, problem)
        return float(cell)

    def _is_decimal_mark(self, mark: str, row: Row, column: int) -> bool:
        if len(self._decimal_marks) == 1:
            return mark in self._decimal_marks
        if mark == "." and not self._decimal_marks and self.table.delimiter != ";":
            return True
        raise self.table.error(
            row,
            column,
            f"may hold a decimal mark or a thousands separator ({mark!r}). Save the numbers "
            "without thousands separators, and with other than three decimals.",
        )
