"""One known slope, and what reading a file of it gives."""

import numpy as np
import pytest

from scenarios import ScenarioError
from tests.terrains import grid, heights, over, slope

POINTS_M = np.random.default_rng(0).uniform(-2000, 2000, (200, 2))
SLOPE = heights(slope, grid())


def ground(file, **keys):
    return over(file, overrides={f"terrain.{key}": value for key, value in keys.items()}).ground


def assert_is_the_slope(found, within_m=0.01):
    assert found.height_m(POINTS_M) == pytest.approx(slope(*POINTS_M.T), abs=within_m)


def refusal(file, **keys):
    with pytest.raises(ScenarioError) as error:
        ground(file, **keys)
    return str(error.value)
