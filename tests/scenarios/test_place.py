from dataclasses import FrozenInstanceError

import numpy as np
import pytest

import scenarios
from scenarios.loading import with_overrides
from scenarios.nodes import Kind


def test_flat_ground_answers_as_terrain_does():
    place, points_m = scenarios.load("paper").place, np.array([[1e6, -5, 40], [0, 0, 0]])
    assert place.height_m(points_m).tolist() == [0, 0]
    assert np.array_equal(place.reaching(points_m).above_sea_m(points_m), points_m)
    assert (place.lost_files, place.warnings, place.degrees([0, 0])) == (None, (), {})


def test_reading_further_leaves_a_place_as_it_was():
    scenario, far_m = scenarios.load("ridge"), [[9000.0, 0, 50]]
    place, digest = scenario.place, scenario.place.digest
    assert np.isfinite(place.reaching(far_m).height_m(far_m))
    assert np.isnan(place.height_m(far_m))
    assert scenario.place.digest == digest
    with pytest.raises(FrozenInstanceError):
        place.origin = None


def test_a_copy_has_its_own_nodes_and_place_but_keeps_ground_that_fits():
    scenario = scenarios.load("ridge")
    assert len(scenario.nodes.sources) > 2
    fewer = scenario.model_copy(update={"pairs": scenario.pairs[:2]})
    assert len(fewer.nodes.sources) == 2
    assert fewer.place.digest != scenario.place.digest
    assert scenario.model_copy(update={"terrain": None}).place.ground is None
    assert with_overrides(scenario, {"seed": 9}).place.given is scenario.place.ground
    assert scenario == scenarios.from_dict(scenario.to_dict())
    assert not {"nodes", "place"} & set(dict(scenario))


def test_a_mast_is_its_own_kind_with_a_uavs_name():
    given = {"uavs.masts.U2": [5, 6, 20], "uavs.fixed.U3": [90, 0, 50], "uavs.power_w": [1, 2, 3]}
    nodes = scenarios.load("paper", given).nodes
    assert [(node.name, node.kind, node.point_m, node.power_w) for node in nodes.relays] == [
        ("U1", Kind.UAV, None, 1),
        ("U2", Kind.MAST, (5, 6, 20), 2),
        ("U3", Kind.UAV, (90, 0, 50), 3),
    ]
    assert [node.name for node in nodes.uavs] == ["U1", "U3"]
    assert (nodes["D10"].kind, nodes["D10"].index, nodes["D10"].flies) == (
        Kind.DESTINATION,
        9,
        False,
    )


def test_the_older_list_of_flying_relays_leaves_out_masts():
    scenario = scenarios.load("paper", {"uavs.masts.U2": [50, 50, 20]})
    assert scenario.uavs.flying == [uav.index for uav in scenario.nodes.uavs] == [0, 2]
