"""A sweep's folder: one small file for each finished point, and a lock that admits one writer."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from scenarios import Scenario, ScenarioError
from scenarios.files import write_text
from sim.studies.sweeps.point import Record

OUTPUTS = ("sweep.h5", "sweep.csv", "sweep.png", "report.html")


class Store:
    def __init__(self, points: Path) -> None:
        self._points = points

    def get(self, key: str) -> Record | None:
        """A damaged record counts as missing."""
        try:
            record = json.loads((self._points / f"{key}.json").read_text(encoding="utf-8"))
        except (OSError, ValueError):
            return None
        is_whole = isinstance(record, dict) and {"planned_bps_hz", "error"} & set(record)
        return record if is_whole else None

    def is_done(self, key: str) -> bool:
        """A point that failed is tried again."""
        record = self.get(key)
        return record is not None and "error" not in record

    def put(self, key: str, record: Record) -> None:
        write_text(self._points / f"{key}.json", json.dumps(record))


def _essence(manifest: bytes) -> Any:
    """The manifest without the keys at their defaults, since a later release has more of those."""
    try:
        identity = json.loads(manifest)
        for name, field in Scenario.model_fields.items():
            table = identity["scenario"].get(name)
            keys = getattr(field.annotation, "model_fields", {})
            for key in (key for key in keys if table and table.get(key) == keys[key].default):
                table.pop(key, None)
    except (ValueError, KeyError, TypeError, AttributeError):
        return manifest
    return identity


@contextmanager
def open_store(folder: Path, identity: dict[str, Any], force: bool) -> Iterator[Store]:
    """`identity` is what must stay the same for the folder's results to be extended."""
    points, lock = folder / "points", FileLock(folder / ".lock", timeout=0)
    try:
        points.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise ScenarioError(
            f"{folder}: another sweep is running here. Wait for it, or choose another --out."
        ) from None
    except OSError as error:
        raise ScenarioError(
            f"{folder}: cannot be written: {error.strerror}. Choose another --out."
        ) from None
    try:
        manifest, text = points / "sweep.json", json.dumps(identity, sort_keys=True, default=str)
        if manifest.exists():
            foreign = _essence(manifest.read_bytes()) != _essence(text.encode())
        else:
            foreign = any((folder / name).exists() for name in OUTPUTS)
        if foreign and not force:
            raise ScenarioError(
                f"{folder} holds results of a different scenario or different keys. "
                "Choose another --out, or pass --force to replace them."
            )
        for stale in [*points.glob(".*.tmp"), *folder.glob(".????????????.tmp")]:
            stale.unlink()
        if foreign:  # so that an interrupted sweep does not leave the old results under its name
            for name in OUTPUTS:
                (folder / name).unlink(missing_ok=True)
        write_text(manifest, text)
        yield Store(points)
    finally:
        lock.release()
