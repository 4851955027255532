"""ASCII grids as editors and spreadsheets save them, made fit for GDAL.

GDAL reads any word as a height of 0, and does not notice a row that is short or long.
"""

import re

from scenarios.errors import ScenarioError, shown
from scenarios.reading.text import decode

KEYS = "ncols|nrows|[xy]ll(?:corner|center)|cellsize|d[xy]|nodata_value"
NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
HEADER_LINE = re.compile(rf"\s*({KEYS})\s+(\S+)\s*", re.IGNORECASE)
NO_HEIGHT = re.compile(r"(?i)(?<!\S)(?:[+-]?nan|na|null|\*)(?!\S)")
NO_HEIGHT_VALUE = "-99999"


def letters(head: bytes) -> str:
    """A file's first bytes as text, without the marks and the zero bytes of wider encodings."""
    return head.translate(None, b"\0\xef\xbb\xbf\xfe\xff").decode("latin-1")


def is_ascii_grid(head: bytes) -> bool:
    return bool(re.match(rf"\s*({KEYS})\s", letters(head), re.IGNORECASE))


def tidied_grid(data: bytes, label: str) -> bytes:
    header: dict[str, str] = {}
    rows, count = [], 0
    for number, line in enumerate(decode(data, label).content.split("\n"), 1):
        if not count and (entry := HEADER_LINE.fullmatch(line)):
            header[entry[1].lower()] = numbers(entry[2], label, number)[0]
        elif values := numbers(line, label, number):
            rows.append(" ".join(values))
            count += len(values)
    corner = {key[0] for key in header if "ll" in key[:3]}
    sized = "cellsize" in header or {"dx", "dy"} <= set(header)
    if not ({"ncols", "nrows"} <= set(header) and len(corner) == 2 and sized):
        raise ScenarioError(
            f"{label}: the header has only {', '.join(header)}. An ASCII grid needs ncols, nrows, "
            "xllcorner, yllcorner and cellsize."
        )
    if count != (wanted := float(header["ncols"]) * float(header["nrows"])):
        raise ScenarioError(
            f"{label}: holds {count:,} heights, but ncols times nrows is {wanted:,.0f}. "
            "Export or download it again."
        )
    return "\n".join([*(f"{key} {value}" for key, value in header.items()), *rows, ""]).encode()


def numbers(line: str, label: str, number: int) -> list[str]:
    # 1,234 may be a thousand and more, or a little over one. Other commas are decimal.
    if "," in line and not all(
        re.fullmatch(r"-?[1-9]\d?,\d{3}(\.\d*)?", word) for word in line.split() if "," in word
    ):
        line = line.replace(",", ".")
    if re.search("[aulAUL*]", line):
        line = NO_HEIGHT.sub(NO_HEIGHT_VALUE, line)
    words = line.split()
    if not re.fullmatch(rf"\s*+(?:{NUMBER}(?:\s++|$))*+", line, re.ASCII):
        for word in words:
            if not re.fullmatch(NUMBER, word, re.ASCII):
                raise ScenarioError(
                    f"{label}, line {number}: {shown(word)} is not plainly a number. Write heights "
                    "with a decimal point and no other marks, and with spaces between them."
                )
    return words
