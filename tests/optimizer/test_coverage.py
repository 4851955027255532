"""Who is covered, against closed forms and plans for pairs; and the search for a covering fleet."""

import json
import math

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import optimizer
import scenarios
from optimizer.channel import Ends, model_for
from optimizer.coverage import NOBODY, Chains, Links, Reception, Team, Tree, reception
from scenarios import ScenarioError
from scenarios.loading import with_overrides
from tests import terrains
from tests.areas import FOOT_M, HEIGHT_M, RANGE_M, flat, mountain_plan, placed, square

PAPERS_RADIO = {"radio.access": "fdma", "radio.modes": None, "coverage.least_rate_bps": 1e5}
SAME_RANGE = PAPERS_RADIO | {"radio.snr_gap_db": 0, "coverage.least_rate_bps": 1e6 * math.log2(11)}


def chains_of(plan, own=None):
    links = Links(plan.scenario, model_for(plan.scenario, own), Team.of(plan.scenario))
    return Chains(links, links.fleet(plan.positions_m)).made_exact()


def discs(*points_m):
    """What the base and UAVs at these points cover."""
    feet = [shapely.Point(each).buffer(FOOT_M, 256) for each in points_m]
    return shapely.union_all([shapely.Point(0, 0).buffer(RANGE_M, 256), *feet])


def test_shares_and_gaps_are_those_of_discs():
    points_m, whole = [(900, 0), (1800, 0)], shapely.Polygon(square(-900, -1200, 3000))
    cover = placed(points_m, polygon=square(-900, -1200, 3000)).coverage
    for found, shape in ((cover.share, discs(*points_m)), (cover.without_uavs, discs())):
        assert found == pytest.approx((shape & whole).area / whole.area, abs=1e-3)
    lost_first, lost_last = (hop.share_without for hop in cover.chain)
    assert lost_first == cover.without_uavs  # the second is behind it
    assert lost_last == pytest.approx((discs(points_m[0]) & whole).area / whole.area, abs=1e-3)
    north, south = sorted(shapely.get_parts(whole - discs(*points_m)), key=lambda p: -p.area)
    for gap, piece in zip(cover.gaps, (north, south), strict=False):
        assert gap.share == pytest.approx(piece.area / whole.area, abs=2e-3)
        assert piece.contains(shapely.Point(gap.position_m))


def test_a_track_has_its_gaps_by_their_distance_along_it():
    (gap,) = placed([(900, 0)], track=[[0, 0], [3000, 0]]).coverage.gaps
    assert (gap.from_m, 3000 * gap.share) == pytest.approx((900 + FOOT_M, 2100 - FOOT_M), abs=1)


def test_a_relay_with_no_chain_covers_nothing_and_is_warned_of():
    joined, cut_off = placed([(FOOT_M - 2, 0)]), placed([(FOOT_M + 2, 0)])
    assert joined.coverage.share > 1.5 * joined.coverage.without_uavs and not joined.warnings
    assert cut_off.coverage.share == cut_off.coverage.without_uavs and not cut_off.coverage.chain
    assert "U1 has no chain to the base" in cut_off.warnings[0]
    assert reception(chains_of(cut_off), np.array([[1500.0, 0]])).station == NOBODY


@pytest.mark.parametrize(
    ("changes", "shrinks_db"),
    [
        ({"uavs.power_dbm": 30}, 0),  # the way up still binds
        ({"uavs.power_dbm": 4}, 6),  # and here the way down does
        ({"channel.margin_db": 3, "uavs.antenna_gain_dbi": 1}, 2),
        ({"channel.shadowing_db": 2}, 2 * 1.64485),
        ({"coverage.least_rate_bps": 2e6}, 6),
    ],
)
def test_a_link_must_work_both_ways_after_all_margins(changes, shrinks_db):
    chains = chains_of(placed([(300, 0)], changes))
    found = reception(chains, np.array([[300 + FOOT_M, 0]]), among=[0])
    assert found.margin_db == pytest.approx([-shrinks_db], abs=1e-3)


def test_a_channel_that_is_weaker_on_the_way_down_is_heard_that_way():
    class Lopsided(optimizer.ChannelModel):
        def mean_gain_db(self, sender_m, receiver_m, air):
            return np.where(sender_m[:, 2] > receiver_m[:, 2], -97.0, -90.0)

        def fading(self, sender_m, receiver_m, air):
            return None

    found = reception(chains_of(placed([(300, 0)]), Lopsided()), np.zeros((1, 2)), among=[0])
    assert found.margin_db == pytest.approx([3])


def test_beyond_the_horizon_of_flat_ground_is_doubtful():
    plan = placed([], {"radio.source_power_dbm": 40}, track=[[0, 0], [20e3, 0]])
    horizon_m = 2 * math.sqrt(2 * 4 / 3 * 6371e3 * 1.5)
    assert (plan.coverage.share, plan.coverage.doubtful) == pytest.approx(
        (1, 1 - horizon_m / 20e3), abs=1e-3
    )


def lone_pair_bps(plan, spot_m):
    area = plan.scenario.coverage
    pair = {"source": spot_m.tolist(), "destination": area.base, "source_height_m": 1.5}
    changes = {"coverage": None, "pairs": [pair], "radio.direct_links": True, "radio.reuse": False}
    try:
        lone = optimizer.allocate(with_overrides(plan.scenario, changes), plan.positions_m)
    except ScenarioError:
        return 0.0
    return lone.planned_bps[0]


def test_a_spots_rate_is_that_of_a_plan_for_one_pair_from_there():
    plan = placed(
        [(450, 0), (1300, 200)],
        {"channel.quantile": "exact", "radio.source_power_dbm": 27, "uavs.power_dbm": 27},
    )
    spots_m = np.random.default_rng(1).uniform([-900, -900], [2400, 900], (12, 2))
    rates_bps = reception(chains_of(plan), spots_m).rate_bps
    assert rates_bps == pytest.approx([lone_pair_bps(plan, each) for each in spots_m])
    assert len(set(rates_bps)) > 3 and 0 in rates_bps


@pytest.mark.parametrize("cap", [None, 1.5])
def test_so_is_it_with_the_papers_radio(cap):
    changes = PAPERS_RADIO | {"radio.max_efficiency_bps_hz": cap}
    plan, spots_m = placed([(900, 0)], changes), np.array([[950.0, 0], [1800, 300], [3500, 0]])
    rates_bps = reception(chains_of(plan), spots_m, among=[0]).rate_bps
    assert rates_bps == pytest.approx([lone_pair_bps(plan, each) for each in spots_m], rel=0.01)


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_a_tree_joins_just_those_that_have_a_chain(seed):
    import networkx as nx

    rng = np.random.default_rng(seed)
    margins_db, blocked = np.triu(rng.normal(-6, 8, (7, 7)), 1), np.triu(rng.random((7, 7)) < 0.4)
    margins_db, blocked = margins_db + margins_db.T, blocked | blocked.T
    tree = Tree.of(margins_db, blocked)
    for found, works in (
        (tree.joined, margins_db >= 0),
        (tree.joined & tree.in_sight, (margins_db >= 0) & ~blocked),
    ):
        assert set(np.flatnonzero(found)) == nx.node_connected_component(nx.Graph(works), 6)


@pytest.mark.parametrize("spots", [1000, 20_000], ids=["each alone", "along rays"])
def test_over_mountains_a_cell_has_the_loss_of_a_planned_link(spots):
    chains = chains_of(mountain_plan())
    links, spots_m = chains.links, np.random.default_rng(0).uniform(-4000, 4000, (spots, 2))
    found, spots_m = (
        Reception(*(each[:1000] for each in reception(chains, spots_m))),
        spots_m[:1000],
    )
    exact = [links.heard(links.spots(spots_m), chains.station(s), links.exact) for s in range(3)]
    best_db = np.max([each.margin_db for each in exact], axis=0)
    in_sight = np.any([(each.margin_db >= 0) & ~each.blocked for each in exact], axis=0)
    assert np.mean(abs(found.margin_db - best_db) <= 0.5) > 0.98
    assert np.mean(found.covered == (best_db >= 0)) > 0.997
    assert np.mean(found.in_sight == in_sight) > 0.997
    assert 0.3 < found.covered.mean() < 0.9 and found.doubtful.any()


def test_a_map_is_the_same_on_any_number_of_cores(monkeypatch):
    chains, found = chains_of(mountain_plan()), []
    spots_m = np.random.default_rng(0).uniform(-4000, 4000, (20_000, 2))
    for cores in (1, 7):
        monkeypatch.setattr("optimizer.compiled.own_cores", lambda cores=cores: cores)
        found.append(reception(chains, spots_m).margin_db)
    np.testing.assert_array_equal(*found)


@pytest.mark.parametrize("scale", [0, 0.03, 0.3, 1])
def test_rays_give_each_spot_its_own_loss_from_a_plain_to_steep_hills(scale, tmp_path):
    file = terrains.raster_of(lambda x, y: scale * terrains.hills(x, y), tmp_path / "hills.tif")
    ground = {"origin": {"lat": terrains.LAT, "lon": terrains.LON}, "terrain.file": str(file)}
    ground |= {"terrain.margin_m": 10 * scale, "uavs.masts": {"U2": [-900, 700, 15]}}
    plan = optimizer.allocate(flat(2, ground), [[500, 300, HEIGHT_M], [-900, 700, 15]])
    chains, spots_m = chains_of(plan), np.random.default_rng(0).uniform(-3000, 3000, (9000, 2))
    links, spots = chains.links, chains.links.spots(spots_m)
    for station in map(chains.station, range(3)):
        swept_db = links.heard(spots, station, links.round(station)).margin_db[:1500]
        exact_db = links.heard(spots.at(slice(1500)), station, links.exact).margin_db
        assert np.mean(abs(swept_db - exact_db) <= 0.5) > 0.95


@pytest.mark.parametrize("antenna", [{}, {"radio.antenna_gain_dbi": 15, "uavs.antenna": "dipole"}])
def test_a_floor_changes_only_the_margins_that_are_under_it(antenna, tmp_path):
    file = str(terrains.raster_of(terrains.hills, tmp_path / "hills.tif"))
    ground = {"origin": {"lat": terrains.LAT, "lon": terrains.LON}, "terrain.file": file}
    chains = chains_of(optimizer.allocate(flat(1, ground | antenna), [[500, 300, HEIGHT_M]]))
    links = chains.links
    spots = links.spots(np.random.default_rng(0).uniform(-3000, 3000, (3000, 2)))
    for station in map(chains.station, range(2)):
        whole_db = links.heard(spots, station).margin_db
        found_db = links.heard(spots, station, floor_db=-10).margin_db
        assert (found_db != whole_db).any() and (whole_db > -10).any()
        np.testing.assert_array_equal(found_db.clip(-10), whole_db.clip(-10))


def test_the_table_of_fades_is_true_below_the_horizon_overhead_and_behind_ridges():
    scenario = scenarios.load("search")
    rng, channel = np.random.default_rng(0), model_for(scenario)
    spots_m = np.c_[rng.uniform(-3000, 3000, (300, 2)), np.full(300, 2)]
    offsets_m = np.c_[rng.normal(0, 1, (300, 2)) * np.geomspace(1, 900, 300)[:, None], [60] * 300]
    offsets_m[0, :2] = 0
    ends = Ends(*map(scenario.place.above_sea_m, (spots_m, spots_m + offsets_m)), air=False)
    assert ends.elevation_rad.min() < 0 < channel.blocked(ends).mean() < 0.5
    exact = channel.planned_fade(scenario.channel, ends)
    assert channel.quick_fade(scenario.channel, ends) == pytest.approx(exact, rel=1e-4)


def test_behind_a_wall_is_doubtful_and_so_is_all_behind_a_blocked_chain(tmp_path):
    file = str(terrains.raster_of(terrains.wall, tmp_path / "wall.tif"))
    ground = {"origin": {"lat": terrains.LAT, "lon": terrains.LON}, "terrain.file": file}
    changes = ground | {
        "coverage.base": [-1500, 0],
        "radio.source_power_dbm": 90,
        "uavs.power_dbm": 90,
    }
    east = {"polygon": square(1200, -500, 1000)}
    on_the_crest, beyond = (placed([at], changes, **east) for at in ((0, 0), (1700, 0)))
    assert (on_the_crest.coverage.share, on_the_crest.coverage.doubtful) == (1, 0)
    assert (beyond.coverage.share, beyond.coverage.doubtful) == (1, 1)
    assert "The ground blocks U1->B1" in " ".join(beyond.warnings)
    assert "blocks" not in " ".join(on_the_crest.warnings)


def test_along_a_straight_track_the_search_stretches_its_chain():
    plan = optimizer.optimize(flat(3, {"optimizer.effort": 1}, track=[[0, 0], [6000, 0]]))
    furthest_m = 2 * FOOT_M + 2 * RANGE_M
    assert 0.97 * furthest_m < 6000 * plan.coverage.share <= furthest_m
    assert len(plan.coverage.chain) == 3


def test_relays_that_cover_nothing_lead_to_a_far_area():
    scenario = flat(3, polygon=square(2700, -300, 600))
    plan = optimizer.optimize(scenario)
    assert (plan.coverage.share, plan.coverage.without_uavs) == (1, 0)
    assert np.array_equal(optimizer.optimize(scenario).positions_m, plan.positions_m)
    too_few = optimizer.optimize(with_overrides(scenario, {"uavs.count": 1}))
    assert "No part of coverage.polygon is covered" in too_few.warnings[0]


def test_zones_masts_fixed_uavs_and_separation_all_hold():
    changes = {
        "uavs.masts": {"U1": [-700, 0, 30]},
        "uavs.fixed": {"U3": [0, 800, HEIGHT_M]},
        "uavs.min_separation_m": 600,
        "no_fly_zones": [{"center": [900, 0], "radius_m": 500}],
    }
    plan = optimizer.optimize(flat(4, changes, polygon=square(-1500, -1500, 4000)))
    assert not plan.scenario.breaches(plan.positions_m) and not plan.warnings
    assert len(plan.coverage.chain) == 4
    with_the_mast = discs() | shapely.Point(-700, 0).buffer(RANGE_M)
    whole = shapely.Polygon(square(-1500, -1500, 4000))
    assert plan.coverage.without_uavs == pytest.approx(
        (with_the_mast & whole).area / 16e6, abs=2e-3
    )


def test_an_aircraft_holds_the_fleet_within_its_reach():
    aircraft = {"aircraft": {"endurance_min": 19.5}, "bases": ["Base"]}
    track = {"track": [[0, 0], [6000, 0]]}
    free, flown = (optimizer.optimize(flat(2, each, **track)) for each in ({}, aircraft))
    holds_min = [trip.hold_min for trip in flown.trips.values()]
    assert 10 <= min(holds_min) < 10.3 and flown.coverage.share < free.coverage.share - 0.05


@pytest.mark.parametrize(
    ("radio", "modest_bps"), [({}, 4e5), (SAME_RANGE, 2.6e6)], ids=["tdma", "fdma"]
)
def test_pairs_come_first(radio, modest_bps):
    pair = {"source": [-1400, 0], "destination": [0, 0]}

    def plan_for(rate_bps):
        changes = radio | {"pairs": [pair], "coverage.pair_rate_bps": rate_bps}
        return optimizer.optimize(flat(2, changes, track=[[0, 0], [4000, 0]]))

    modest, greedy = plan_for(modest_bps), plan_for(1e8)
    assert modest.planned_bps[0] >= modest_bps and len(modest.coverage.chain) == 2
    # Alone, the fleet would cover three quarters. The pair needs one UAV on its side.
    assert 0.55 > modest.coverage.share > 0.95 * 2 * FOOT_M / 4000 > greedy.coverage.share
    assert "do not get" not in " ".join(modest.warnings)
    assert "The pairs do not get coverage.pair_rate_bps = 1e+08" in " ".join(greedy.warnings)


def test_a_base_that_no_uav_can_hear_is_an_error():
    zone = {"no_fly_zones": [{"center": [0, 0], "radius_m": 1200}]}
    with pytest.raises(ScenarioError, match="outside the no-fly zones that joins every UAV"):
        optimizer.optimize(flat(1, zone))


def test_a_time_limit_and_ctrl_c_leave_a_joined_fleet():
    def interrupt(step):
        raise KeyboardInterrupt

    limited = optimizer.optimize(flat(3, {"optimizer.time_limit_s": 1e-3}))
    stopped = optimizer.optimize(flat(3), progress=interrupt)
    for plan, why in ((limited, "time limit"), (stopped, "interrupted")):
        assert plan.search.cut_short == why and len(plan.coverage.chain) == 3


def test_the_plans_file_holds_its_coverage_and_checks_it(tmp_path):
    path, plan = tmp_path / "plan.json", mountain_plan()
    plan.save(path)
    assert optimizer.load_plan(path).coverage == plan.coverage
    data = json.loads(path.read_text())
    assert {"share", "without_uavs"} <= set(data["coverage"]) and "lat" in data["coverage"]["gaps"][
        0
    ]
    data["coverage"]["chain"][0]["to"] = "U9"
    path.write_text(json.dumps(data))
    with pytest.raises(ScenarioError, match=r"coverage\.chain has 'U1' to 'U9'"):
        optimizer.load_plan(path)


@pytest.mark.slow
def test_the_built_in_search_beats_many_random_fleets():
    scenario, rng = scenarios.load("search", {"uavs.count": 2}), np.random.default_rng(0)
    fleets_m = np.dstack([rng.uniform(-4000, 4000, (60, 2, 2)), np.full((60, 2), 120)])
    best = max(optimizer.allocate(scenario, each).coverage.share for each in fleets_m)
    assert optimizer.optimize(scenario).coverage.share > best + 0.03
