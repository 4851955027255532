"""A row of tags of the Humanitarian Exchange Language (HXL), such as #geo+lat, under a header."""

import re
from itertools import pairwise

from scenarios.errors import ScenarioError, shown
from scenarios.layers.features import Columns
from scenarios.layers.tables.columns import ANGLES, Found, by_headings
from scenarios.layers.tables.headings import ENDS, parse
from scenarios.reading.table import HXL_TAG, Cut, Table

OF_HEIGHTS = {"antenna", "mast", "height", "elevation", "altitude"}


def by_tags(way: Cut) -> tuple[Table, Found] | None:
    """The table and its columns of angles, if its tags settle which those are."""
    for place, (above, row) in enumerate(pairwise(way.leading)):
        tags = [cell if HXL_TAG.fullmatch(cell) else "" for cell in row.cells]
        found = by_headings(tags, Columns(), ANGLES, loosely=True)
        if not found or len(above.cells) < len(tags):  # a title is no header
            continue
        headed = by_headings(above.cells, Columns(), ANGLES, loosely=True) or []
        if len(headed) > len(found) or any(len(each) > 1 for end in found for each in end):
            return None  # the headings say more
        table, ends = way.under(place), [(lon, lat) for (lon,), (lat,) in found]
        for axis, column in (each for end in ends for each in zip(ANGLES, end, strict=True)):
            if set(parse(table.header[column]).axes) == set(ANGLES) - {axis}:
                raise ScenarioError(
                    f"{way.origin}: the column {shown(table.header[column])} has the tag "
                    f"{shown(tags[column])}. Correct one of them, or name the columns with --lat "
                    "and --lon."
                )
        return table, Found(list(ends), ANGLES)
    return None


def tagged_keys(table: Table, with_names: bool) -> dict[int, str]:
    """For the columns whose tags say that they hold a name or a height, keys that say so too."""
    keys: dict[int, str] = {}
    for column, tag in enumerate(table.tags[: len(table.header)]):
        words = set(re.findall(r"\w+", tag.lower()))
        if not with_names:
            words -= {"loc", "name"}
        if words == {"loc"} or {"loc", "name"} <= words:
            ends = [
                end for end, its in zip(("source", "destination"), ENDS, strict=True) if words & its
            ]
            if (key := " ".join([*ends, "name"])) not in keys.values():
                keys[column] = key
        elif "name" in words or words & OF_HEIGHTS:
            keys[column] = f"{table.header[column]} {tag}".strip()
    return keys
