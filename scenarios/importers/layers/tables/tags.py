"""A row of tags of the Humanitarian Exchange Language (HXL), such as #geo+lat, under a header."""

import re
from itertools import islice, zip_longest

from scenarios.errors import ScenarioError, shown
from scenarios.importers.layers.features import Columns
from scenarios.importers.layers.names import NAME_LIKE, USUAL
from scenarios.importers.layers.tables.columns import ANGLES, Found, by_headings
from scenarios.importers.layers.tables.headings import ENDS, parse
from scenarios.reading.table import HXL_TAG, Cut, Row, Table, plain

OF_HEIGHTS = {"antenna", "mast", "height", "elevation", "altitude"}


def by_tags(way: Cut) -> tuple[Table, Found] | None:
    """The table and its columns of angles, if its tags settle which those are."""
    for place, row in enumerate(way.leading):
        tags = [cell if HXL_TAG.fullmatch(cell) else "" for cell in row.cells]
        if place <= way.start or not (found := by_headings(tags, Columns(), ANGLES, loosely=True)):
            continue
        table = _headed(way, place)
        headed = by_headings(table.header, Columns(), ANGLES, loosely=True) or []
        if len(headed) > len(found) or any(len(each) > 1 for end in found for each in end):
            return None  # the headings say more
        ends = [(lon, lat) for (lon,), (lat,) in found]
        for axis, column in (each for end in ends for each in zip(ANGLES, end, strict=True)):
            if set(parse(table.header[column]).axes) == set(ANGLES) - {axis}:
                raise ScenarioError(
                    f"{way.origin}: the column {shown(table.header[column])} has the tag "
                    f"{shown(tags[column])}. Correct one of them, or name the columns with --lat "
                    "and --lon."
                )
        return table, Found(list(ends), ANGLES)
    return None


def _headed(way: Cut, place: int) -> Table:
    """The table whose tags are in this row. Its header may take several rows, as with units."""
    above = [row.cells for row in way.leading[way.start : place]]
    columns = zip_longest(*above, [""] * len(way.leading[place].cells), fillvalue="")
    header = Row(way.first.line, [" ".join(filter(None, cells)) for cells in columns])
    rows = [header, *islice(way.rows(), place, None)]
    return way._replace(leading=[header], rows=lambda: rows).under(0)


def tagged_keys(table: Table, with_names: bool) -> dict[int, str]:
    """For the columns whose tags say that they hold a name or a height, keys that say so too."""
    keys: dict[int, str] = {}
    for column, (heading, tag) in enumerate(zip(table.header, table.tags, strict=False)):
        words = set(re.findall(r"\w+", tag.lower())) - (set() if with_names else {"loc", "name"})
        ends = [end for end, its in zip(("source", "dest"), ENDS, strict=True) if words & its]
        is_plain = ends or NAME_LIKE.search(heading) or re.fullmatch(USUAL, plain(heading))
        if words == {"loc"} or {"loc", "name"} <= words:
            if (key := " ".join([*ends, "name"])) not in keys.values():
                keys[column] = key
        elif words & OF_HEIGHTS or ("name" in words and not is_plain):
            keys[column] = f"{heading} {tag}".strip()
    return keys
