"""From a built-in name, a TOML file or plain data to a validated scenario."""

import json
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from scenarios import overrides as overriding
from scenarios.antennas.opening import locate_patterns, read_patterns
from scenarios.errors import ScenarioError, shown
from scenarios.explain import did_you_mean, validated
from scenarios.files import StrPath
from scenarios.place.geography import project
from scenarios.place.terrain.settings import located
from scenarios.reading.text import read_text
from scenarios.scenario import Scenario, misplaced, with_place
from scenarios.schema import MAX_PAIRS, RandomPairs

MAX_FILE_BYTES = 10_000_000
BUILTIN_FOLDER = Path(__file__).parent / "builtin"
TEMPLATE = Path(__file__).parent / "template.toml"


def builtin() -> dict[str, str]:
    """The name of each built-in scenario, with its one-line description."""
    paths = sorted(BUILTIN_FOLDER.glob("*.toml"), key=lambda path: path.stem)
    return {p.stem: p.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ") for p in paths}


def load(source: StrPath, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Load a scenario. `source` is a built-in name, or the path of a TOML file.

    `overrides` is a mapping of dotted keys to values, as in `{"uavs.count": 4}` or
    `{"pairs.2.weight": 3}`. A value of None removes its key.
    """
    data = read_data(source)
    try:
        scenario = from_dict(data, overrides)
        require_ground(scenario)
    except ScenarioError as error:
        raise ScenarioError(f"{source}: {error}") from None
    return scenario


def require_ground(scenario: Scenario) -> None:
    """Read the elevation files now, if there are any, and check what needs the ground."""
    if scenario.place.ground and (fault := misplaced(scenario)):
        raise ScenarioError(f"{fault}.")


def with_overrides(scenario: Scenario, overrides: Mapping[str, Any]) -> Scenario:
    """A copy with these keys changed. It keeps the ground that was read, if that still fits."""
    other = from_dict(scenario.to_dict(), overrides)
    return with_place(other, other.place.sharing(scenario.place))


def read_data(source: StrPath) -> dict[str, Any]:
    """A scenario's keys as its file gives them, not yet validated."""
    path = _locate(source)
    text = read_text(path, "scenario", MAX_FILE_BYTES)
    data = parse_toml(text.content, path)
    if text.guessed and (
        word := re.search(r"\w*[^\x00-\x7f]\w*", json.dumps(data, ensure_ascii=False, default=str))
    ):
        raise ScenarioError(
            f"{path}: the file is in a code page that it does not name, so {shown(word[0])} "
            f"(if read as {text.encoding}) is ambiguous. Save it as UTF-8."
        )
    data.setdefault("name", path.stem[:200])
    if isinstance(traffic := data.get("traffic"), dict) and isinstance(traffic.get("trace"), str):
        traffic["trace"] = str(path.absolute().parent / traffic["trace"])
    if isinstance(terrain := data.get("terrain"), dict) and "file" in terrain:
        terrain["file"] = located(terrain["file"], path.absolute().parent)
    locate_patterns(data, path.absolute().parent)
    return data


def from_dict(data: Mapping[str, Any], overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Make a scenario from `data`, which is a dict laid out like a scenario file.

    `overrides` is as for `load`. Any elevation files are read when they are first needed.
    """
    data = overriding.apply(data, overrides or {})
    data.setdefault("uavs", {})
    if "random_pairs" in data and "pairs" not in data:
        data["pairs"] = _draw_pairs(data.pop("random_pairs"))
    if isinstance(pairs := data.get("pairs"), list | tuple) and len(pairs) > MAX_PAIRS:
        raise ScenarioError(
            f"pairs has {len(pairs):,} entries, past the limit of {MAX_PAIRS:,}. "
            "Split the scenario."
        )
    project(data)
    read_patterns(data)
    return validated(Scenario, data)


def from_stored(data: Mapping[str, Any]) -> Scenario:
    """The scenario of a plan or a run. An older release wrote fewer keys, so all of today's are
    spelled out: that is how `unused.py` tells a stored default from one that a user set."""
    return from_dict(from_dict(data).to_dict())


def _locate(source: StrPath) -> Path:
    names = builtin()
    if isinstance(source, str) and source in names:
        return BUILTIN_FOLDER / f"{source}.toml"
    path = Path(source)
    if not path.suffix and len(path.parts) <= 1 and len(path.name) < 200 and not path.is_file():
        files = [file.name for file in Path().glob("*.toml")]
        raise ScenarioError(
            f"{shown(str(source))} is neither a file nor a built-in scenario "
            f"({', '.join(names)}).{did_you_mean(str(source), [*names, *files])}"
        )
    return path


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1 if place else -1]
        raise ScenarioError(
            f"{path}: not valid TOML: {error}. Correct the line {shown(line)}."
        ) from None


def _draw_pairs(table: Any) -> list[dict[str, Any]]:
    layout = validated(RandomPairs, table, "random_pairs")
    # Drawn pair by pair, so that a larger count extends a smaller one's layout.
    ends_m = np.random.default_rng(layout.seed).random((layout.count, 2, 2)) * layout.area_m
    return [{"source": source, "destination": target} for source, target in ends_m.tolist()]
