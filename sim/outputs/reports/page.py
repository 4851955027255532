"""`report.html`: one file that needs no network, and in which all text is escaped."""

import base64
import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import tomli_w

from scenarios.files import jsonable, replacing, write_text
from sim.outputs.tables import Table


class Finding(NamedTuple):
    """One of the sentences that open a report."""

    text: str
    tone: str  # "good", "doubtful", "bad", or none
    label: str = ""


class Page(NamedTuple):
    title: str
    findings: Sequence[Finding]
    notes: Sequence[str]
    warnings: Sequence[str]
    tables: Sequence[Table]
    scenario: Mapping[str, Any]
    command: str | None
    versions: Mapping[str, str]


def number(value: float | None, scale: float = 1, digits: str = "#.4g") -> str:
    return "n/a" if value is None else format(value * scale, digits).rstrip(".")


def write_images(images: Mapping[str, bytes], folder: Path) -> None:
    for name, image in images.items():
        with replacing(folder / name) as temporary:
            temporary.write_bytes(image)


def write_report(page: Page, images: Mapping[str, bytes], folder: Path) -> None:
    """The plots as files, and the report with a copy of each inside it."""
    write_images(images, folder)
    source = Path(__file__).with_suffix(".html").read_text(encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    template = environment.from_string(source)
    encoded = {
        name.removesuffix(".png"): base64.b64encode(image).decode()
        for name, image in images.items()
    }
    opening, scenario = encoded.pop("placement", None), scenario_text(page.scenario)
    html = template.render(page=page, opening=opening, images=encoded, scenario=scenario)
    write_text(folder / "report.html", html)


def scenario_text(data: Mapping[str, Any]) -> str:
    """TOML with each list of numbers on one line."""

    def flat(match: re.Match[str]) -> str:
        return "[" + ", ".join(match[1].replace(",", " ").split()) + "]"

    plain = json.loads(json.dumps(data, default=jsonable))
    return re.sub(r"\[\n((?:\s*[-+.\de]+,\n)+)\s*\]", flat, tomli_w.dumps(plain))
