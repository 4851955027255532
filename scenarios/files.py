"""Reading files within a limit, and writing files whole or not at all."""

import json
import os
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from scenarios.errors import ScenarioError, require_format

StrPath = str | os.PathLike[str]


def read_bytes(path: StrPath, what: str, limit_bytes: int) -> bytes:
    """A user's file. `what` names its kind in errors."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(limit_bytes + 1)
    except FileNotFoundError:
        raise ScenarioError(f"{path}: no such {what} file. Check the path.") from None
    except OSError as error:
        raise ScenarioError(f"{path}: cannot read this {what} file: {error.strerror}.") from None
    if len(data) > limit_bytes:
        raise ScenarioError(
            f"{path}: larger than the limit of {limit_bytes / 1e6:g} MB for a {what} file. "
            "Check that it is the right file, or make it smaller."
        )
    return data


@contextmanager
def replacing(path: StrPath) -> Iterator[Path]:
    """Yield a temporary path that becomes `path` on success and vanishes otherwise."""
    target = Path(path)
    temporary = target.with_name(f".{uuid.uuid4().hex[:12]}.tmp")
    try:
        yield temporary
        temporary.replace(target)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        raise ScenarioError(
            f"{target}: cannot be written: {reason}. Choose a writable place with free space."
        ) from None
    finally:
        if temporary.exists():
            temporary.unlink()


def stored_json(text: str, origin: object, newest: int, remedy: str) -> dict[str, Any]:
    """The data of a file that uavrelay wrote, in a format up to `newest`."""
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ScenarioError(f"{origin}: not valid JSON: {error}. {remedy}") from None
    require_format(data.get("format_version") if isinstance(data, dict) else None, newest, origin)
    return dict(data)


def jsonable(value: Any) -> Any:
    """For `json.dumps(default=...)`: a user's overrides may hold NumPy values and paths."""
    return value.tolist() if hasattr(value, "tolist") else str(value)


def json_text(data: Mapping[str, Any]) -> str:
    """JSON with a line for each entry of a list or table: easy to read and to diff."""

    def compact(value: Any) -> str:
        return json.dumps(value, allow_nan=False)

    def spread(value: Any, indent: str) -> str:
        inner = f"{indent}  "
        if isinstance(value, Mapping) and len(compact(value)) > 80:
            lines = [f"{inner}{compact(key)}: {spread(item, inner)}" for key, item in value.items()]
            return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
        if isinstance(value, list) and value and isinstance(value[0], Mapping):
            return "[\n" + ",\n".join(inner + compact(item) for item in value) + f"\n{indent}]"
        return compact(value)

    return spread(data, "") + "\n"


def write_text(path: StrPath, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")
