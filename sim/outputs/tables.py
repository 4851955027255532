"""Tables for people, and CSV in which a user's text stays text."""

import csv
import io
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "＝", "＋", "－", "＠")


class Table(NamedTuple):
    """For the terminal and the report alike."""

    title: str
    headings: list[str]
    rows: list[list[str]]
    text_columns: Collection[int] = ()  # aligned left


def csv_text(columns: list[str], rows: Iterable[Mapping[str, Any]]) -> str:
    """An apostrophe goes before text that a spreadsheet would run as a formula."""

    def cell(value: Any) -> Any:
        return (
            f"'{value}"
            if isinstance(value, str) and value.lstrip(" ").startswith(FORMULA_STARTS)
            else value
        )

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_MINIMAL)
    writer.writerow(map(cell, columns))
    writer.writerows([cell(row.get(column)) for column in columns] for row in rows)
    return text.getvalue()
