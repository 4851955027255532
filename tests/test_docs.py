"""The examples run, the links lead somewhere, and every scenario key is listed."""

import inspect
import re
from pathlib import Path

import pytest

from docs import make_api
from scenarios import schema
from scenarios.aircraft import Aircraft, Base
from scenarios.place import zones
from scenarios.place.area import Coverage
from scenarios.place.terrain.settings import Terrain
from tests.examples import blocks, commands, is_printed

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda p: p.name)
def test_the_examples_run_and_print_what_the_page_says(cli, page, capsys, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # to start workers takes longer than the sweeps
    printed = ""
    for kind, body in blocks(page):
        if kind == "python":
            exec(body, {})
            printed = capsys.readouterr().out
        elif kind == "sh":
            for command, *arguments in commands(body):
                status, printed, errors = cli(*arguments)
                assert (command, status) == ("uavrelay", 0), errors
        elif kind == "text output":
            assert is_printed(body, printed), printed
        else:
            Path(kind.partition("title=")[2]).write_text(body, encoding="utf-8")


def test_a_wrong_quotation_is_caught():
    printed = "Plan: 1,200 m, then more. The gap is 0.8%."
    assert is_printed("Plan: 1,210 m, ...\nThe gap is 0.9%.", printed)
    assert not is_printed("Plan: 1,300 m, ...", printed)
    assert not is_printed("The gap was 0.8%.", printed)


def test_the_reference_is_that_of_the_docstrings():
    assert make_api.PAGE.read_text(encoding="utf-8") == make_api.page(), "run make docs"


def test_every_public_name_and_argument_is_explained():
    for name, item in make_api.entries():
        assert item.__doc__, name
        is_class = inspect.isclass(item)
        for key, member in make_api.members(item) if is_class else [(name, item)]:
            assert member.__doc__, key
            text = member.__doc__ + item.__doc__
            arguments = set(inspect.signature(member).parameters) if callable(member) else set()
            assert [each for each in arguments - {"self"} if f"`{each}`" not in text] == [], key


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
        for table in (
            *schema.Section.__subclasses__(),
            zones.Zone,
            Terrain,
            Aircraft,
            Base,
            Coverage,
        )
        for key in table.model_fields
    }
    assert [key for key in keys if not re.search(rf"`\[*{key}\]*`", text)] == []
