import html
import json
import os
import re
import subprocess

import pytest

import optimizer
import sim
from scenarios.loading import with_overrides
from sim.cli.plans import report_run
from tests.browser import CHROMIUM
from tests.cases import best_plan

NAME = '<img src=x onerror="document.title=1"> $\\frac{$ 北京'
# The report allows no scripts, so a page around it takes the measurements.
FRAME = """<iframe src="report.html" style="width:{}px;height:700px;border:0" onload="
const page = this.contentDocument;
document.body.textContent = JSON.stringify({{
  title: page.title, heading: page.querySelector('h1').textContent,
  verdict_top: page.querySelector('.verdict').getBoundingClientRect().top,
  overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  images: [...page.images].map(image => image.naturalWidth > 0),
  requests: this.contentWindow.performance.getEntriesByType('resource').length}})"></iframe>"""


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    folder, city = tmp_path_factory.mktemp("reports"), best_plan("city")
    scenario = with_overrides(
        city.scenario,
        {"name": NAME, "pairs.1.name": NAME, "pairs.1.source_name": NAME, "simulation.slots": 300},
    )
    (folder / "run").mkdir()
    report_run(
        sim.simulate(scenario, optimizer.allocate(scenario, city.positions_m)), folder / "run"
    )
    small = with_overrides(
        best_plan("paper").scenario, {"name": NAME, "pairs.1.name": NAME, "optimizer.effort": 0.05}
    )
    sim.compare(small, ["igs-bcd"], custom={NAME: lambda *_: best_plan("paper").positions_m}).save(
        folder / "comparison"
    )
    sim.sweep(small, {"uavs.count": [1, 2], "pairs.2.name": [NAME]}, out=folder / "sweep")
    return folder


@pytest.mark.parametrize("kind", ["run", "comparison", "sweep"])
def test_names_stay_text_and_nothing_is_linked(reports, kind):
    page = (reports / kind / "report.html").read_text(encoding="utf-8")
    assert "<img src=x" not in page
    assert NAME in html.unescape(page)
    assert all(source.startswith("data:") for source in re.findall(r'(?:src|href)="([^"]*)"', page))
    assert (
        page.index('class="verdict')
        < page.index("<img")
        < page.index("<table")
        < page.index("To repeat it")
    )


def test_a_run_opens_with_its_findings_and_its_placement(reports):
    page = (reports / "run" / "report.html").read_text(encoding="utf-8")
    order = ("<b>Network:", 'alt="Plot: placement"', "<p>Plan: ", 'alt="Plot: throughput"')
    assert sorted(order, key=page.index) == list(order)


@pytest.mark.slow
@pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium on the PATH")
@pytest.mark.parametrize(
    ("kind", "width", "images"),
    [("run", 360, 4), ("run", 1200, 4), ("comparison", 360, 2), ("sweep", 360, 1)],
)
def test_in_a_browser(reports, tmp_path, kind, width, images):
    frame = reports / kind / "frame.html"
    frame.write_text(FRAME.format(width))
    flags = (
        "headless disable-gpu no-first-run disable-background-networking "
        "disable-component-update disable-sync allow-file-access-from-files dump-dom"
    )
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    command = [
        CHROMIUM,
        *(f"--{flag}" for flag in flags.split()),
        *["--no-sandbox"] * as_root,
        f"--user-data-dir={tmp_path}",
        frame.as_uri(),
    ]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120).stdout
    seen = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1]))
    assert seen["title"] == seen["heading"]
    assert seen["heading"].startswith(NAME)
    assert seen["verdict_top"] < 300
    assert (seen["overflow"], seen["images"], seen["requests"]) == (0, [True] * images, 0)
