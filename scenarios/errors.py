"""The one exception for bad input, and the parts of its messages."""

from collections.abc import Iterable
from itertools import islice


class ScenarioError(ValueError):
    """Bad input. The message names the key or file, the value and the remedy."""


def require_format(found: object, newest: int, path: object) -> None:
    """Refuse a stored file of a format that this release does not know."""
    if isinstance(found, bool) or not isinstance(found, int | float) or not found >= 1:
        raise ScenarioError(
            f"{path}: format_version = {shown(found)}: uavrelay did not write this file."
        )
    if found > newest:
        raise ScenarioError(
            f"{path}: format_version = {found}, but this release reads up to {newest}. "
            "Upgrade uavrelay."
        )


def shown(value: object) -> str:
    """A value as it appears in a message: quoted if text, and cut short if long."""
    text = repr(list(value) if isinstance(value, tuple) else value)
    return text if len(text) <= 80 else f"{text[:77]}..."


def listed(items: Iterable[str], count: int | None = None, most: int = 8) -> str:
    """The first few items, and how many more there are. With `count`, only those few are drawn."""
    if count is None:
        count = len(items := list(items))
    first = ", ".join(islice(items, most))
    return f"{first} and {count - most:,} more" if count > most else first


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
