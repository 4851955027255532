import math
import re
import shlex
from pathlib import Path

import numpy as np
import pyproj
import pytest

import optimizer
import scenarios
from scenarios.loading import with_overrides
from scenarios.overrides import parse_assignment
from sim.cli import main
from tests import terrains
from tests.aircraft import flown
from tests.areas import RANGE_M, placed
from tests.browser import CHROMIUM, Map, chromium
from tests.cases import from_ends

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium on the PATH"),
]
NAME = "</script><img src=x onerror=alert(1)> $$x$$ {{7*7}} <!-- 北京"
PHONE = (360, 640)


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def open_map(browser, tmp_path):
    opened = []

    def opening(plan, points, **screen):
        plan.save(tmp_path / "plan.json")
        with pytest.raises(SystemExit, match="0"):
            main(["map", str(tmp_path), "--points", str(points), "--out", str(tmp_path), "--quiet"])
        opened.append(Map(browser, tmp_path / "map.html", **screen))
        return opened[-1]

    yield opening
    assert opened[0].troubles == []
    opened[0].page.close()


def numbers(text):
    return [float(each) for each in re.findall(r"[-+]?\d+\.?\d*", text)]


def settings(text):
    words = shlex.split(text)
    assert set(words[::2]) == {"--set"}
    return dict(map(parse_assignment, words[1::2]))


def test_a_planner_explores_a_plan_over_terrain(open_map):
    best = terrains.ridge_plan(10)
    names = dict.fromkeys(("name", "pairs.2.name", "pairs.2.source_name"), NAME)
    zones = [{"name": NAME, "center": [-3000, -3000], "radius_m": 1200}]
    scenario = with_overrides(best.scenario, names | {"no_fly_zones": zones})
    plan = optimizer.allocate(scenario, best.positions_m)
    shown = open_map(plan, 600)
    assert shown.text("h1") == NAME
    assert shown.model("labels", "data.text").count(NAME[:27] + "…") == 2

    site_m = np.array(scenario.pairs[1].source)
    shown.click(site_m)
    route = [link for link in plan.links if link.pair == 2]
    assert shown.text("#pair-title") == f"2: {NAME} → Base"
    assert len(shown.model("route", "data.x0")) == len(route)

    uplink = next(link for link in route if link.sender == "S2")
    uav_m = plan.positions_m[int(uplink.receiver[1:]) - 1, :2]
    shown.click(0.7 * site_m + 0.3 * uav_m)
    lines = {label: numbers(value)[0] for label, value in shown.rows("#budget").items()}
    terms = [value for label, value in lines.items() if not label.startswith(("Mean", "Effective"))]
    assert sum(terms) == pytest.approx(10 * np.log10(2**uplink.efficiency_bps_hz - 1), abs=0.006)
    assert shown.rows("#link-facts")["Outage, predicted"].endswith("%")
    assert shown.page.locator("#side").is_visible()
    km, ground_m = (shown.model("cut", f"data.{column}") for column in ("km", "ground"))
    assert km[-1] == pytest.approx(np.hypot(*(site_m - uav_m)) / 1e3, abs=1e-3)
    assert ground_m[0] == pytest.approx(scenario.ground.height_m(site_m), abs=0.1)

    shown.click(plan.positions_m[0])
    assert shown.text("#uav-title") == "U1"
    assert len(set(shown.model("contours", "data.width"))) == 4  # three levels and the frame
    shown.click(plan.positions_m[0] + [-300, 200, 0])
    shown.page.mouse.move(30, 300)  # the spot that was clicked is kept
    said = numbers(shown.text("#spot"))[0]
    assert shown.text("#spot").startswith("There the fleet")
    sized_otherwise = with_overrides(scenario, {"uavs.count": 1})
    moved = optimizer.optimize(with_overrides(sized_otherwise, settings(shown.text("#fix-all"))))
    assert said == pytest.approx(100 * moved.rate_bps_hz / plan.rate_bps_hz, abs=0.2)
    assert moved.positions_m - plan.positions_m == pytest.approx(
        np.array([[-300, 200, 0], [0] * 3, [0] * 3]), abs=250
    )
    one = with_overrides(sized_otherwise, settings(shown.text("#fix-one")))
    assert one.uavs.fixed == {"U1": tuple(moved.positions_m[0])}

    shown.click(zones[0]["center"])
    assert "may not hover there" in shown.text("#spot")
    assert not shown.page.locator("#settings").is_visible()


@pytest.mark.parametrize(("lat", "lon"), [(-16.8, 179.99), (89.9, 20)])
def test_the_view_pans_and_zooms_to_scale_and_tells_the_degrees(open_map, lat, lon):
    origin = {"origin": {"lat": lat, "lon": lon}}
    scenario = from_ends([[[-3e4, 0], [3e4, 2e4]]], 1, origin)
    shown = open_map(optimizer.allocate(scenario, [[0, 9e3, 150]]), 0)
    mouse, before = shown.page.mouse, shown.view_m()
    mouse.move(300, 300)
    mouse.wheel(0, -300)
    shown.settle()
    zoomed = shown.view_m()
    assert zoomed[1] - zoomed[0] < 0.9 * (before[1] - before[0])
    mouse.down()
    mouse.move(400, 300, steps=4)
    mouse.up()
    shown.page.set_viewport_size({"width": 1000, "height": 500})
    shown.settle()
    west, east, south, north = shown.view_m()
    assert west + east < zoomed[0] + zoomed[1]
    box = shown.page.locator("#map").bounding_box()
    assert (east - west) / box["width"] == pytest.approx((north - south) / box["height"], rel=0.01)

    shown.page.click("#zoom-all")
    mouse.move(*shown.pixel([2e4, 1.5e4]), steps=2)
    shown.settle()
    said_lat, said_lon, x_m, y_m = numbers(shown.text("#pointer"))
    assert (x_m, y_m) == pytest.approx((2e4, 1.5e4), abs=300)
    plane = pyproj.Proj(proj="aeqd", lat_0=lat, lon_0=lon, ellps="WGS84")
    assert plane(said_lon, said_lat) == pytest.approx((x_m, y_m), abs=1.5)


def test_a_thousand_pairs_on_a_phone(open_map):
    layout = {"random_pairs": {"count": 1000, "area_m": [3000, 3000]}, "uavs.count": 2}
    scenario = scenarios.load("paper", layout)
    plan = optimizer.allocate(scenario, [[900, 1400, 150], [2100, 1600, 150]])
    shown = open_map(plan, 20, size=PHONE, touch=True)
    assert shown.model("labels", "data.text") == ["U1", "U2"]
    shown.page.select_option("#pairs", label="777: S777 → D777")
    shown.page.tap("#route button")
    assert shown.text("#link-title").startswith("S777 → U")
    assert {"S777", "D777"} < set(shown.model("labels", "data.text"))
    for selector in ("html", "#panel"):
        assert shown.page.locator(selector).evaluate("e => e.scrollWidth - e.clientWidth") == 0
    assert shown.page.locator("#map").bounding_box()["height"] > PHONE[1] / 3

    shown.click(plan.positions_m[1])
    shown.click([2500, 500])
    assert "uavs.fixed.U2=[2" in shown.text("#fix-one")
    shown.page.tap("#clear")
    for _ in range(3):
        shown.page.tap("#zoom-in")
    assert len(shown.model("labels", "data.text")) > 10


def test_a_flight_is_shown_with_its_base_and_its_side_view(open_map, tmp_path):
    changes = flown((-2500, 900), min_hold_min=16) | {"bases.1.name": NAME}
    scenario = terrains.over(
        terrains.raster_of(terrains.hills, tmp_path / "h.tif"), overrides=changes
    )
    plan = optimizer.allocate(scenario, [[-1000, 0, 120]])
    shown, trip = open_map(plan, 20), plan.trips["U1"]
    assert any(text.startswith("reach of </script>") for text in shown.model("labels", "data.text"))
    assert shown.page.locator("#side-view").is_hidden()
    shown.click(plan.positions_m[0])
    facts = shown.rows("#uav-facts")
    assert (facts["Flies from"], facts["Longest hold"]) == (NAME, f"{trip.hold_min:.1f} min")
    assert shown.page.locator("#uav #side").is_visible()
    assert shown.model("cut", "data.ray")[-1] == pytest.approx(trip.way.back_m[0, 2], abs=0.1)
    shown.page.click("#clear")
    shown.page.click("#weakest button")
    assert shown.page.locator("#link #side").is_visible() and "Fresnel" in shown.text("#side-view")


def test_a_click_on_the_coverage_gives_that_cells_budget(browser, cli):
    placed([(0, 900), (2500, -2500)]).save("plan.json")
    assert cli("map", "plan.json", "--out", "map.html").status == 0
    shown = Map(browser, Path("map.html"))
    fleet = shown.model("coverage", "data.url[0]")
    shown.click((600, 1400))
    *terms_db, margin_db = (float(each.split()[0]) for each in shown.rows("#cell-budget").values())
    assert shown.text("#cell-title").endswith("U1") and sum(terms_db) == pytest.approx(margin_db)
    assert margin_db == pytest.approx(
        20 * math.log10(RANGE_M / math.hypot(600, 500, 98.5)), abs=0.5
    )
    assert shown.rows("#cell-facts")["A lone radio's rate to the base"] == "500 kbit/s"
    shown.page.select_option("#layers", label="U2 alone")
    shown.click((2100, -2300))
    assert shown.rows("#cell-facts")["Covered"] == "no: U2 has no chain to the base"
    assert shown.model("coverage", "data.url[0]") != fleet
    shown.page.select_option("#layers", label="nothing")
    assert shown.model("coverage", "data.url.length") == 0 and not shown.troubles
