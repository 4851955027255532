"""Changing scenario keys by dotted name, as `--set` does."""

import copy
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from scenarios.errors import ScenarioError, shown
from scenarios.schema import ALTERNATIVES


def parse_assignment(assignment: str) -> tuple[str, Any]:
    """Split KEY=VALUE. The value is read as TOML, or else taken as bare text."""
    key, equals, value = (part.strip() for part in assignment.partition("="))
    if not (key and equals and value):
        raise ScenarioError(
            f"--set {shown(assignment)}: write KEY=VALUE, such as channel.outage=0.05."
        )
    return key, parse_value(key, value)


def parse_value(key: str, value: str) -> Any:
    try:
        parsed = tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        # TOML wants a digit before the point; people do not.
        return float(value) if re.fullmatch(r"[+-]?\.\d+", value) else value
    return value if key.endswith("name") and not isinstance(parsed, str) else parsed


def apply(data: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of `data` with the overrides made. A value of None removes its key."""
    changed = copy.deepcopy(dict(data))
    if "uavs.position_error_m" in overrides:
        _let_hover_follow(changed)
    for key, value in overrides.items():
        _assign(changed, key, copy.deepcopy(value))
    return changed


def _let_hover_follow(data: dict[str, Any]) -> None:
    """A stored scenario has its defaults filled in, among them a hover error that was following
    the planned one."""
    with suppress(KeyError, TypeError):
        if data["simulation"]["hover_sigma_m"] == data["uavs"]["position_error_m"]:
            del data["simulation"]["hover_sigma_m"]


def _assign(data: dict[str, Any], key: str, value: Any) -> None:
    parts = re.sub(r"\[(\d+)\]", r".\1", key).split(".")
    holder: Any = data
    for depth, part in enumerate(parts):
        last = depth == len(parts) - 1
        if isinstance(holder, list):
            if not (part.isdecimal() and 1 <= int(part) <= len(holder)):
                raise ScenarioError(
                    f"{key}: after {'.'.join(parts[:depth])} put a number from 1 to "
                    f"{len(holder)}, as in pairs.1.weight."
                )
            if last:
                holder[int(part) - 1] = value
            holder = holder[int(part) - 1]
        elif not isinstance(holder, dict):
            raise ScenarioError(
                f"{key}: {'.'.join(parts[:depth])} is {shown(holder)}, not a table. Set it whole."
            )
        elif last and value is None:
            holder.pop(part, None)
        elif last:
            _drop_alternative(holder, part)
            holder[part] = value
        elif part not in holder and parts[depth + 1].isdecimal():
            raise ScenarioError(f"{key}: the scenario does not list {part}. Set it whole.")
        else:
            _drop_alternative(holder, part)
            holder = holder.setdefault(part, {})


def _drop_alternative(table: dict[str, Any], key: str) -> None:
    for spellings in ALTERNATIVES:
        if key in spellings:
            table.pop(spellings[1 - spellings.index(key)], None)
