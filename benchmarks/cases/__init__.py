"""Eight scenarios, with the best placement known for each and its rate."""

import json
from pathlib import Path
from typing import Any

import scenarios

FOLDER = Path(__file__).parent
BEST_KNOWN: dict[str, Any] = json.loads((FOLDER / "best_known.json").read_text(encoding="utf-8"))


def load_case(name: str, overrides: dict[str, Any] | None = None) -> scenarios.Scenario:
    return scenarios.load(
        name if name in scenarios.builtin() else FOLDER / f"{name}.toml", overrides
    )
