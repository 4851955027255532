"""`python -m docs.make_figures` draws the manual's pictures again. It needs Chromium and ns-3."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import optimizer
from sim.outputs.plots.style import BLUE, GREEN, GREY, ORANGE, render
from tests.browser import Map, chromium
from tests.examples import blocks, commands

DOCS = Path(__file__).parent
FIGURES = DOCS.parent / "results" / "figures"
COPIES = {
    "placement.png": "first/placement.png",
    "throughput.png": "first/throughput.png",
    "tutorial-outage.png": "mismatched/outage.png",
    "tutorial-sweep.png": "swept/sweep.png",
    "tutorial-placement.png": "fleet/placement.png",
    "tutorial-roster.png": "roster/roster.png",
    "outage-sweep.png": "outage/sweep.png",
    "ridge-profiles.png": "ridge/profiles.png",
    "schedule.png": "mesh/schedule.png",
    "coverage.png": "cover/coverage.png",
    "crosscheck.png": "wifi/crosscheck.png",
}


def tolls() -> Figure:
    """The sketch in bound.md."""
    x = np.linspace(0, 12, 601)
    figure = Figure((8, 5.6))
    top, bottom = figure.subplots(2, sharex=True)
    each, colours = [], (BLUE, ORANGE, GREEN)
    for name, best, value, colour in zip("ABC", (2, 4, 9), (8, 8, 11), colours, strict=True):
        cost = 4 + (x - best) ** 2 / 2
        each.append((value - cost).clip(0))
        top.plot(x, cost, color=colour)
        top.fill_between(x, cost, value, where=cost < value, color=colour, alpha=0.25, lw=0)
        top.text(best, 3.6, f"pair {name}\nvalue {value}", color=colour, ha="center", va="top")
    top.set(ylim=(0, 12.5), ylabel="Cost of the route")
    top.set_title("Each pair's cost, and in colour the toll that fills it up to the pair's value")
    bottom.stackplot(x, each, colors=colours, alpha=0.6)
    bottom.axhline(most := np.sum(each, axis=0).max(), color=GREY, ls="dashed")
    bottom.text(6, most + 0.2, f"the most that one UAV can take: {most:g}", ha="center")
    bottom.set(
        xlim=(0, 12), ylim=(0, 8.5), xticks=range(13), xlabel="Where the UAV is", ylabel="Tolls"
    )
    bottom.set_title("What a UAV takes from all three pairs")
    return figure


def run_examples(folder: Path) -> None:
    lines = [["uavrelay", "run", name, "--out", name] for name in ("ridge", "mesh")]
    lines.append(["uavrelay", "crosscheck", "mesh", "--out", "wifi"])
    for page in ("tutorial-researcher.md", "tutorial-planner.md", "studies.md", "coverage.md"):
        for kind, body in blocks(DOCS / page):
            if name := kind.partition("title=")[2]:
                (folder / name).write_text(body, encoding="utf-8")
            elif kind == "sh":
                lines += commands(body)
    for _, *arguments in lines:
        subprocess.run([sys.executable, "-m", "sim", *arguments, "--quiet"], cwd=folder, check=True)


def screenshots(folder: Path) -> None:
    plan = optimizer.load_plan(folder / "fleet" / "plan.json")
    spot_m = np.array([2250, 2820])  # as in the tutorial
    with chromium() as browser:
        shown = Map(browser, folder / "map.html", (1200, 800))
        shown.page.click("#weakest button")
        shown.screenshot(FIGURES / "map-link.png")
        shown.click(min(plan.positions_m, key=lambda uav_m: np.hypot(*(uav_m[:2] - spot_m))))
        shown.page.click("#zoom-near")
        shown.page.click("#zoom-out")
        shown.click(spot_m)
        shown.screenshot(FIGURES / "map-elsewhere.png")


if __name__ == "__main__":
    (FIGURES / "bound.png").write_bytes(render({"bound": tolls}, dpi=110)["bound"])
    with tempfile.TemporaryDirectory() as scratch:
        run_examples(Path(scratch))
        screenshots(Path(scratch))
        for name, source in COPIES.items():
            shutil.copy(Path(scratch, source), FIGURES / name)
    for path in FIGURES.glob("*.png"):  # a palette makes them a third of the size
        picture = Image.open(path).convert("RGB")
        picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2).save(path, optimize=True)
