"""Turns pydantic's errors into messages that name the key, the value and the remedy."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from scenarios.errors import ScenarioError, shown

MOST_ERRORS = 5
Location = Sequence[str | int]
Model = TypeVar("Model", bound=BaseModel)


def validated(model: type[Model], value: Any, key: str = "") -> Model:
    """`value` as a table of this kind. Errors name its keys as parts of `key`."""
    try:
        return model.model_validate(value)
    except ValidationError as error:
        raise ScenarioError(explain(error, model, key)) from None


def explain(error: ValidationError, model: type[BaseModel], prefix: str = "") -> str:
    # A misspelt key is also a missing one, and its message is the one that helps.
    problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    lines = [_message(problem, model, prefix) for problem in problems[:MOST_ERRORS]]
    if len(problems) > MOST_ERRORS:
        lines.append(f"... and {len(problems) - MOST_ERRORS} more.")
    return "\n".join(lines)


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A sentence that suggests the nearest choice, or nothing if none is near."""
    by_small_letters = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(word.strip().lower(), by_small_letters, n=1)
    return f" Did you mean {by_small_letters[nearest[0]]}?" if nearest else ""


def _message(problem: Any, model: type[BaseModel], prefix: str) -> str:
    location, value, kind = problem["loc"], problem["input"], problem["type"]
    key = prefix + "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in location)
    key = key.removeprefix(".")
    if kind == "extra_forbidden":
        return f"{key} = {shown(value)}: unknown key.{_suggestion(model, location)}"
    if kind == "missing":
        return f"{key} is missing: add it."
    if kind == "value_error":
        remedy = str(problem["ctx"]["error"])
        if isinstance(value, dict) and _table_at(model, location):
            return f"{key}: {remedy}." if key else f"{remedy}."
    elif kind == "literal_error":
        remedy = f"use {problem['ctx']['expected']}"
    elif kind == "model_type":
        remedy = "this must be a table of keys"
    elif kind in ("tuple_type", "list_type"):
        remedy = f"this must be a list; head each of its tables with [[{key}]]"
    else:
        remedy = problem["msg"].lower()
    return f"{key} = {shown(value)}: {remedy}."


def _suggestion(model: type[BaseModel], location: Location) -> str:
    word = str(location[-1])
    table = _table_at(model, location[:-1]) or model
    tables = {key: _table_at(model, [key]) for key in model.model_fields}
    homes = [f"{key}.{word}" for key, each in tables.items() if each and word in each.model_fields]
    if homes or (table is not model and word in model.model_fields):
        return f" Did you mean {homes[0] if homes else word + ', above the first table'}?"
    longer = [key for key in table.model_fields if key.startswith(f"{word}_")]
    if longer:
        return f" Did you mean {' or '.join(longer)}?"
    keys = [*table.model_fields, *(["random_pairs"] if "pairs" in table.model_fields else [])]
    return did_you_mean(word, keys) or f" The keys here are {', '.join(keys)}."


def _table_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_table_in, get_args(annotation))), None)


def _table_at(model: type[BaseModel], location: Location) -> type[BaseModel] | None:
    table: type[BaseModel] | None = model
    for part in location:
        if table and isinstance(part, str):
            field = table.model_fields.get(part)
            table = _table_in(field.annotation) if field else None
    return table
