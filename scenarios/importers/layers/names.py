"""Which column or property names a feature."""

import json
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from scenarios.errors import ScenarioError, listed, shown
from scenarios.importers.layers.features import Feature, Layer
from scenarios.reading.table import plain
from scenarios.reading.text import tidy

# The best first.
USUAL = (
    "name|site|sitename|label|title|nom|nombre|nome|naam|nazwa|"
    "название|имя|名称|名前|location|place|station"
)
IDS = ("id", "identifier", "designator")
NAME_LIKE = re.compile(r"name|\bnom(bre|e)?\b|naam|nazwa|назван|名称", re.IGNORECASE)
SAMPLE = 2000


def unpacked(value: Any) -> Any:
    """The table or the list that a text holds, as a GIS saves a nested value; else the value."""
    if isinstance(value, str) and re.match(r'[\s\[]*\{\s*"', value):
        with suppress(ValueError, RecursionError):
            return json.loads(value)
    return value


def text_of(value: Any) -> str:
    """A value as text. Of a name in several languages, the English one or else the first."""
    value = unpacked(value)
    if isinstance(value, list):
        english = (v for v in value if isinstance(v, dict) and str(v.get("lang"))[:2] == "en")
        return text_of(next(english, value[0] if value else None))
    if isinstance(value, dict):
        by_language = value.get("en") or next(iter(value.values()), None)
        return text_of(value.get("text") if "lang" in value else by_language)
    if isinstance(value, float):
        return "" if value != value else repr(value).removesuffix(".0")
    return "" if value is None else tidy(str(value))[:200]


def name_keys(layer: Layer, wanted: str | None = None) -> list[str]:
    """The properties that may hold a name, the best first."""
    keys = list(dict.fromkeys(key for feature in layer.features for key in feature.properties))
    if wanted is not None:
        found = [key for key in keys if key == wanted or plain(key) == plain(wanted) != ""]
        if layer.features and not found:
            raise ScenarioError(
                f"{layer.origin}: --name {shown(wanted)} is no column or property. "
                + (f"Use one of {listed(keys, most=40)}." if keys else "It has none: leave it out.")
            )
        return sorted(found, key=lambda key: key != wanted)

    def variety(key: str) -> int:
        return len({text_of(each.properties.get(key)) for each in layer.features[:SAMPLE]})

    usual = [key for word in USUAL.split("|") for key in keys if plain(key) == word]
    ids = [key for word in IDS for key in keys if plain(key) == word]
    # Of "District name" and "Camp name", the one that tells the sites apart.
    alike = [key for key in keys if NAME_LIKE.search(key.replace("_", " ")) and key not in usual]
    return usual + sorted(alike, key=variety, reverse=True) + ids


def namer(keys: list[str]) -> Callable[[Feature], str]:
    def name(feature: Feature) -> str:
        return next(filter(None, (text_of(feature.properties.get(key)) for key in keys)), "")

    return name


def label(feature: Feature, name: str) -> str:
    return f"{feature.where} ({name})" if name else feature.where
