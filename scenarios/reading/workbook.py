"""The sheets of a workbook: Excel's .xlsx, .xlsm, .xlsb and .xls, and OpenDocument's .ods."""

import io
from datetime import timedelta
from functools import partial
from typing import NamedTuple

from scenarios.errors import ScenarioError, shown
from scenarios.reading.numbers import EITHER
from scenarios.reading.table import MOST_TITLE_ROWS, SHEET, Cut, row_of

WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


class Sheet(NamedTuple):
    name: str
    is_hidden: bool
    cells: Cut


def read_sheets(data: bytes, origin: str) -> list[Sheet]:
    """The sheets that are not empty. A formula gives the value that was saved with it."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        grids = [
            (each, book.get_sheet_by_name(each.name).to_python(skip_empty_area=False))
            for each in book.sheets_metadata
            if each.typ == SheetTypeEnum.WorkSheet
        ]
    except CalamineError as error:
        raise ScenarioError(
            f"{origin}: an Office file that does not open as a workbook ({error}). "
            "Save its table as .xlsx or CSV, without a password."
        ) from None
    sheets = []
    for each, grid in grids:
        lines = (row_of(line, map(_text, cells)) for line, cells in enumerate(grid, 1))
        if rows := [row for row in lines if row]:
            where = f"{origin}, sheet {shown(each.name)}"
            cells = Cut(where, SHEET, rows[:MOST_TITLE_ROWS], partial(iter, rows))
            sheets.append(Sheet(each.name, each.visible != SheetVisibleEnum.Visible, cells))
    return sheets


def _text(value: object) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return f"{text}0" if EITHER.fullmatch(text) else text  # so as not to read as thousands
    if isinstance(value, timedelta):  # what Excel makes of an angle typed as 46:30:22
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        sign = "-" if value < timedelta(0) else ""
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:.0f}:{seconds:.3f}"
    return str(value)
