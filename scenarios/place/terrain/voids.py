"""Cells without a height. Small voids are filled; large ones are outside the elevation data."""

from dataclasses import replace
from typing import Any

import numpy as np

from scenarios.arrays import Floats
from scenarios.errors import ScenarioError
from scenarios.place.geography import LatLon
from scenarios.place.terrain.ground import Ground
from scenarios.place.terrain.settings import Terrain
from scenarios.place.terrain.water import NOTABLE_CLIFF_M

# In a small void no cell is further from a known height than so many cells, within these limits.
SMALL_CELLS, SMALL_RANGE_M = 10, (100.0, 1000.0)


def filled(ground: Ground, terrain: Terrain, origin: LatLon, nodes_m: Floats) -> Ground:
    """A large void among the nodes is an error, unless the scenario says how high it is."""
    void = np.isnan(ground.heights_m)
    if not void.any():
        return ground
    from rasterio.fill import fillnodata

    reach = int(np.clip(SMALL_CELLS * ground.cell_m, *SMALL_RANGE_M) / ground.cell_m + 1e-6)
    large, heights_m, notes = _large(void, reach), ground.heights_m.copy(), []
    if (small := void & ~large).any():
        guessed_m = fillnodata(np.nan_to_num(heights_m), ~void, 2 * reach + 2)
        heights_m[small] = guessed_m[small]
        notes.append(
            f"The elevation data has no height in {_share(small)}, in small voids. They were "
            "filled from their edges, which can miss a summit."
        )
    if large.any() and terrain.void_height_m is not None:
        heights_m[large] = terrain.void_height_m
        notes.append(
            f"Large voids, {_share(large)}, are taken to be {terrain.void_height_m:g} m high."
            + _pits(ground.heights_m, large, terrain.void_height_m)
        )
    elif large.any():
        _require_clear(ground, large, terrain, origin, nodes_m)
        notes.append(
            f"Away from the sites, the elevation data has no height in {_share(large)}. No UAV "
            "hovers there, and no link crosses there."
        )
    return replace(ground, heights_m=heights_m, warnings=(*ground.warnings, *notes))


def _pits(heights_m: Floats, large: Any, void_height_m: float) -> str:
    """A sentence, if some void's whole edge is far above the height that it is given."""
    from scipy import ndimage

    voids, _ = ndimage.label(large)
    rim_of = ndimage.maximum_filter(voids, 3) * ~np.isnan(heights_m)
    rims_m = ndimage.minimum(np.nan_to_num(heights_m), rim_of, np.unique(rim_of[rim_of > 0]))
    if (depth_m := np.max(rims_m, initial=-np.inf) - void_height_m) < NOTABLE_CLIFF_M:
        return ""
    return (
        f" That makes one a pit {depth_m:,.0f} m deep. Unless it is, a UAV would fly into the "
        "ground there: use an elevation file without that void."
    )


def _share(cells: Any) -> str:
    return f"{cells.sum():,} of the {cells.size:,} cells read ({100 * cells.mean():.2g}%)"


def _large(void: Any, reach: int) -> Any:
    """The voids that have a cell with no height within `reach` cells along both axes."""
    from scipy import ndimage

    deep = ndimage.minimum_filter(void, 2 * reach + 1, mode="nearest")
    if not deep.any():
        return deep
    labels, count = ndimage.label(void)
    is_large = np.zeros(count + 1, bool)
    is_large[labels[deep]] = True
    return is_large[labels]


def _require_clear(
    ground: Ground, large: Any, terrain: Terrain, origin: LatLon, nodes_m: Floats
) -> None:
    import shapely
    from rasterio.features import rasterize

    hull = shapely.MultiPoint(ground.warp.cells(nodes_m).T + 0.5).convex_hull.buffer(1.5)
    rows, columns = np.nonzero(large & rasterize([hull], large.shape, dtype="uint8").view(bool))
    if len(rows):
        point_m = ground.warp.point(columns[len(rows) // 2], rows[len(rows) // 2])
        lat, lon = origin.to_degrees(point_m)
        area_km2 = len(rows) * ground.warp.cell_sides.prod() / 1e6
        raise ScenarioError(
            f"{terrain.label}: a void too large to fill lies among the sites: {area_km2:.2g} km² "
            f"has no height, or zeros bounded by cliffs, round latitude {lat:.4f}, longitude "
            f"{lon:.4f}. Add the missing tile, or use an elevation file without voids, such as "
            "Copernicus GLO-30. If it is sea, set terrain.void_height_m = 0; or "
            "terrain.water_level_m = 0, if the elevation file has its depths."
        )
