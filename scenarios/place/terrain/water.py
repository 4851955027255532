"""What elevation data says of water: a sea floor, and zeros that may be the sea or a void."""

from dataclasses import replace
from typing import Any

import numpy as np

from scenarios.arrays import Floats
from scenarios.place.terrain.ground import Ground
from scenarios.place.terrain.settings import Terrain

BELOW_THE_SEA = "The elevation data goes below sea level"
# The sea reaches the edge of what is read, and may well have cliffs. A hole inland needs less.
INLAND_CLIFF_M, SEA_CLIFF_M, NOTABLE_CLIFF_M = 15.0, 150.0, 30.0
MOST_OF_A_RIM, PART_OF_A_RIM = 0.75, 0.1


def flooded(ground: Ground, terrain: Terrain) -> Ground:
    """The ground with water over what is lower; or with a warning, if there may be water."""
    if terrain.water_level_m is not None:
        return ground.under_water(terrain.water_level_m)
    if not (ground.heights_m < 0).any():
        return ground
    lowest_m = float(np.nanmin(ground.heights_m))
    below = f"{BELOW_THE_SEA}, down to {lowest_m:.3g} m, and the plan takes that for dry land."
    warning = f"{below} {water_remedy(lowest_m)}"
    return replace(ground, warnings=(*ground.warnings, warning))


def water_remedy(lowest_m: float) -> str:
    return (
        "If it is the sea floor, set terrain.water_level_m = 0 and plan again. If it is land, set "
        f"terrain.water_level_m = {np.floor(lowest_m):.0f} or lower."
    )


def remove_filler_zeros(heights_m: Floats, label: str) -> list[str]:
    """Make voids of the zeros that stand for no data, and return warnings.

    Land slopes down to a coast, however steeply. At a void it just stops.
    """
    if not (is_zero := heights_m == 0).any():
        return []
    from scipy import ndimage

    patches, count = ndimage.label(is_zero)
    patch_beside = ndimage.maximum_filter(patches, 3)
    is_rim = (patch_beside > 0) & ~is_zero & ~np.isnan(heights_m)
    rim_m, rim_of = heights_m[is_rim], patch_beside[is_rim]
    rise_inland_m = ndimage.maximum_filter(np.nan_to_num(heights_m), 3)[is_rim] - rim_m
    cliff_m = rim_m - rise_inland_m  # what is left when the slope goes on for one more cell

    def share_of_rim(is_cliff: Any) -> Floats:
        """(patch,): the share of its rim that is such a cliff."""
        cliffs, cells = (np.bincount(rim_of, each, count + 1) for each in (is_cliff, None))
        return cliffs / np.maximum(cells, 1)

    least_cliff_m = np.full(count + 1, INLAND_CLIFF_M)
    least_cliff_m[np.r_[patches[[0, -1]].ravel(), patches[:, [0, -1]].ravel()]] = SEA_CLIFF_M
    is_missing = share_of_rim(cliff_m > least_cliff_m[rim_of]) > MOST_OF_A_RIM
    is_sheer = cliff_m > np.maximum(NOTABLE_CLIFF_M, 2 * rise_inland_m)
    is_doubtful = ~is_missing & (share_of_rim(is_sheer) > PART_OF_A_RIM)
    warnings = []
    if is_missing.any():
        heights_m[is_missing[patches]] = np.nan
        warnings.append(
            f"{label} has {is_missing[patches].sum():,} cell(s) of exactly 0 that are bounded by "
            "cliffs. They are taken for voids, and not for the sea."
        )
    if is_doubtful.any():
        warnings.append(
            f"{label} drops to exactly 0 over cliffs of up to "
            f"{cliff_m[is_doubtful[rim_of]].max():,.0f} m, which is taken for a coast. If those "
            "zeros only fill a void, a UAV would fly into the ground there: say so with "
            "rio edit-info --nodata 0 FILE."
        )
    return warnings
