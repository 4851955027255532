"""The examples run, the links lead somewhere, and every scenario key is listed."""

import re
import shlex
from pathlib import Path

import pytest

from scenarios import schema, zones
from scenarios.terrain.settings import Terrain

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    """Blocks marked `console` or `untested` are slow, or need a shell or a cluster."""
    blocks = re.findall(r"(?ms)^```([^\n]*)\n(.*?)^```", page.read_text(encoding="utf-8"))
    return [(kind, body) for kind, body in blocks if kind in ("sh", "python") or "title=" in kind]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page)], ids=lambda page: page.name
)
def test_the_examples_run(cli, page):
    for kind, body in examples(page):
        if kind == "python":
            exec(body, {})
        elif kind == "sh":
            for command, *arguments in (
                shlex.split(line, comments=True) for line in body.splitlines()
            ):
                outcome = cli(*arguments)
                assert (command, outcome.status) == ("uavrelay", 0), outcome.err
        else:
            Path(kind.partition("title=")[2]).write_text(body, encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [
                re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings
            ]


def test_every_key_is_documented():
    text = (ROOT / "docs" / "scenarios.md").read_text(encoding="utf-8")
    keys = {
        key
        for table in (*schema.Section.__subclasses__(), zones.Zone, Terrain)
        for key in table.model_fields
    }
    assert [key for key in keys if not re.search(rf"`\[*{key}\]*`", text)] == []
