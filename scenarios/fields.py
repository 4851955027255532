"""Value types of the schema. Each says in plain words what it accepts."""

import os
import re
from collections.abc import Callable
from numbers import Integral, Real
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict

Check = Callable[[Any], Any]


class Table(BaseModel):
    """A TOML table: immutable, and with no keys but its own."""

    model_config = ConfigDict(extra="forbid", frozen=True)


def number(low: float, high: float, hint: str = "") -> Check:
    def check(value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, Real) or not low <= value <= high:  # type: ignore[operator]
            raise ValueError(f"use a number from {low:g} to {high:g}{_unquoted(value)}{hint}")
        return float(value)

    return check


def whole(low: int, high: int) -> Check:
    def check(value: Any) -> int:
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        is_whole = isinstance(value, Integral) and not isinstance(value, bool)
        if not (is_whole and low <= int(value) <= high):
            raise ValueError(f"use a whole number from {low:,} to {high:,}{_unquoted(value)}")
        return int(value)

    return check


def _unquoted(value: Any) -> str:
    return ", without quotes or units" if isinstance(value, str) else ""


def _as_list(value: Any) -> list[Any] | None:
    value = value.tolist() if hasattr(value, "tolist") else value
    return list(value) if isinstance(value, list | tuple) else None


def row(item: Check, *names: str) -> Check:
    """A list with one entry for each of `names`."""

    def check(value: Any) -> tuple[Any, ...]:
        entries = _as_list(value)
        if entries is None or len(entries) != len(names):
            raise ValueError(f"write it as [{', '.join(names)}]")
        return tuple(item(entry) for entry in entries)

    return check


def rows(item: Check, example: str) -> Check:
    def check(value: Any) -> tuple[Any, ...]:
        if (entries := _as_list(value)) is None:
            raise ValueError(f"write it as a list, such as {example}")
        return tuple(item(entry) for entry in entries)

    return check


def one_or_many(item: Check) -> Check:
    def check(value: Any) -> Any:
        entries = _as_list(value)
        return item(value) if entries is None else tuple(item(entry) for entry in entries)

    return check


def text(value: Any) -> str:
    if not isinstance(value, str) or not 0 < len(value) <= 200:
        raise ValueError("use text in quotes, of 1 to 200 characters")
    return value


def flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise ValueError("use true or false, in small letters and without quotes")
    return value


def file_path(value: Any) -> str:
    if not isinstance(value, str | os.PathLike) or not str(value) or "\0" in str(value):
        raise ValueError("use the path of a file, in quotes")
    return str(value)


def altitude_range(value: Any) -> tuple[float, float]:
    height = number(1, 30_000)
    low, high = row(height, "lowest", "highest")(_as_list(value) or [value, value])
    if low > high:
        raise ValueError(f"the range is reversed; write [{high:g}, {low:g}]")
    return low, high


def by_uav(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError("write a table with a key for each UAV, such as {U1 = [120, 80, 50]}")
    for name in value:
        if not re.fullmatch(r"U[1-9]\d?", str(name)):
            raise ValueError(f"{name!r} is not the name of a relay; call them U1, U2 and so on")
    return value


def point_in_air(value: Any) -> tuple[Any, ...]:
    if len(_as_list(value) or ()) != 3:
        raise ValueError("write it as [x, y, z], or as {lat = ..., lon = ..., height_m = ...}")
    return row(coordinate_m, "x", "y", "z")(value)


coordinate_m = number(-1e8, 1e8)
hover_error_m = number(0, 1000)
watts = number(1e-9, 1e6)
dbm = number(-60, 90)

Text = Annotated[str, BeforeValidator(text)]
Flag = Annotated[bool, BeforeValidator(flag)]
Seed = Annotated[int, BeforeValidator(whole(0, 2**63 - 1))]
Watts = Annotated[float, BeforeValidator(watts)]
Height = Annotated[float, BeforeValidator(number(0, 10_000))]
Dbm = Annotated[float, BeforeValidator(dbm)]
GroundPoint = Annotated[tuple[float, float], BeforeValidator(row(coordinate_m, "x", "y"))]
AirPoint = Annotated[tuple[float, float, float], BeforeValidator(point_in_air)]
PointsByUav = Annotated[dict[str, AirPoint], BeforeValidator(by_uav)]
