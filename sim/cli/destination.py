"""Where a verb writes. It is checked before any long work, and nothing is overwritten unasked."""

import re
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path

from scenarios import ScenarioError

RESULTS = Path("results")


def slug(name: str) -> str:
    return re.sub(r"[^\w-]+", "-", name).strip("-")[:48] or "scenario"


def _new_folder(name: str) -> Path:
    RESULTS.mkdir(exist_ok=True)
    stem = f"{slug(name)}-{datetime.now():%Y%m%d-%H%M%S}"
    for attempt in count(1):
        path = RESULTS / (stem if attempt == 1 else f"{stem}-{attempt}")
        with suppress(FileExistsError):
            path.mkdir()
            break
    return path


@contextmanager
def folder(out: Path | None, name: str, files: Iterable[str], force: bool) -> Iterator[Path]:
    """A writable folder in which `files` may be written. If it is new and stays empty, it goes."""
    try:
        is_new = out is None or not out.exists()
        path = out or _new_folder(name)
        if path.is_file():
            raise ScenarioError(f"--out {path} is a file. Name a folder.")
        path.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
        taken = [path / file for file in files if (path / file).exists()]
    except OSError as error:
        raise ScenarioError(
            f"{out or RESULTS}: cannot be written: {error.strerror}. "
            "Choose another place with --out."
        ) from None
    if taken and not force:
        raise ScenarioError(
            f"{taken[0]} exists. Pass --force to overwrite it, or choose another --out."
        )
    try:
        yield path
    finally:
        if is_new and not any(path.iterdir()):
            path.rmdir()


@contextmanager
def file(out: Path | None, name: str, default_file: str, force: bool) -> Iterator[Path]:
    """`out` itself, or `default_file` inside it if it is a folder."""
    place, file_name = out, default_file
    if out and out.suffix and not out.is_dir():
        place, file_name = out.parent, out.name
    with folder(place, name, [file_name], force) as path:
        yield path / file_name
