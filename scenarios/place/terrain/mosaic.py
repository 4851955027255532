"""The windows of one or more tiles, joined on the grid of the finest."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from scenarios.arrays import Floats
from scenarios.errors import ScenarioError
from scenarios.place.geography import LatLon
from scenarios.place.terrain.ground import Ground, Warp, interpolated, within
from scenarios.place.terrain.settings import Terrain
from scenarios.place.terrain.tiles import Tile, tiles

MAX_CELLS = 40_000_000
MOST_WARP_ERROR = 0.02  # in cells
ROWS_AT_ONCE = 128


class TooManyCells(ScenarioError):
    """The window is past the limit."""


def mosaic(terrain: Terrain, origin: LatLon, box_m: Floats) -> tuple[Ground | None, list[str]]:
    """The ground in a box, voids and all; None if no tile reaches it. And each tile's extent."""
    pieces: list[Ground] = []  # of each tile, the part that is in the box
    extents: list[str] = []
    warnings: list[str] = []
    with closing(tiles(terrain, origin, warnings)) as opened:
        for tile in opened:
            extents.append(tile.extent())
            spare = MAX_CELLS * 2 - sum(piece.heights_m.size for piece in pieces)
            if piece := _piece(tile, box_m, min(spare, MAX_CELLS)):
                pieces.append(piece)
                warnings += tile.warnings
    if not pieces:
        return None, extents
    # Rounded, so that the order given decides among tiles of one kind.
    pieces.sort(key=lambda piece: float(f"{piece.warp.cell_sides.prod():.2g}"))
    whole = pieces[0] if len(pieces) == 1 else _joined(pieces, terrain.label)
    return replace(whole, warnings=tuple(warnings)), extents


def _lattice(box: Floats, count: int = 33) -> Floats:
    return np.stack(np.meshgrid(*np.linspace(box[0], box[1], count).T), axis=-1).reshape(-1, 2)


def _span(cells: Floats) -> tuple[Any, Any]:
    """The first (column, row) that interpolation at these needs, and the one after the last."""
    return np.floor(cells.min(axis=0)).astype(int) - 1, np.ceil(cells.max(axis=0)).astype(int) + 2


def _piece(tile: Tile, box_m: Floats, most_cells: int) -> Ground | None:
    cells = tile.cells(_lattice(box_m))
    if not np.isfinite(cells).all():
        return None
    first, end = (corner.clip(0, tile.shape[::-1]) for corner in _span(cells.clip(-9, 2**31)))
    if (end - first).min() < 2:
        return None
    warp, error = Warp.fitted(box_m, tile.cells)
    if error > MOST_WARP_ERROR:
        raise ScenarioError(
            f"{tile.label}: its grid is too bent here to follow, as one in degrees is at a pole. "
            "Project it to a local system with gdalwarp -t_srs."
        )
    _require_size(tile.label, end - first, warp, most_cells)
    return Ground(tile.heights_m(first, end), warp.from_cell(*first))


def _require_size(label: str, sides: Any, warp: Warp, most_cells: int) -> None:
    if (count := float(sides[0]) * sides[1]) > most_cells:
        coarser = np.ceil(100 * np.sqrt(MAX_CELLS / 2 / count))
        raise TooManyCells(
            f"{label}: the sites' area takes {sides[0]:,} by {sides[1]:,} cells of "
            f"{warp.cell_sides.min():.3g} m, past the limit of {MAX_CELLS:,} cells. Use a coarser "
            f"elevation file, or make one: gdal_translate -outsize {coarser:.0f}% {coarser:.0f}% "
            "-r average IN.tif OUT.tif."
        )


def _joined(pieces: list[Ground], label: str) -> Ground:
    grid = pieces[0].warp
    points_m = _lattice(grid.box)
    cells = grid.cells(points_m).T
    first, end = _span(cells)
    _require_size(label, end - first, grid, MAX_CELLS)
    heights_m = np.full((end - first)[::-1], np.nan, np.float32)
    reached = np.zeros(heights_m.shape, bool)
    for piece in pieces:
        theirs = piece.warp.cells(points_m).T
        for place, found_m, inside in _on_grid(piece, cells - first, theirs, heights_m.shape):
            np.copyto(heights_m[place], found_m, where=np.isnan(heights_m[place]))
            reached[place] |= inside
    # Beyond the tiles is the edge of the elevation data, and no void.
    top, bottom = np.flatnonzero(reached.any(axis=1))[[0, -1]]
    left, right = np.flatnonzero(reached.any(axis=0))[[0, -1]]
    warp = grid.from_cell(first[0] + left, first[1] + top)
    return Ground(heights_m[top : bottom + 1, left : right + 1].copy(), warp)


def _on_grid(
    piece: Ground, ours: Floats, theirs: Floats, shape: tuple[int, ...]
) -> Iterator[tuple[Any, Floats, Any]]:
    """Parts of the grid, the piece's heights there, and where it reaches.

    `ours` and `theirs` are the same points, in the cells of the grid and of the piece.
    """
    shift = np.rint((ours - theirs).mean(axis=0)).astype(int)
    if np.abs(ours - theirs - shift).max() < MOST_WARP_ERROR:
        first, end = shift.clip(0), np.minimum(shift + piece.heights_m.shape[::-1], shape[::-1])
        (left, top), (right, bottom) = first - shift, end - shift
        place = np.s_[first[1] : end[1], first[0] : end[0]]
        yield place, piece.heights_m[top:bottom, left:right], True
        return
    warp = Warp.through(np.array([[0.0, 0.0], shape[::-1]]), ours, theirs)
    for top in range(0, shape[0], ROWS_AT_ONCE):
        rows = np.arange(top, min(top + ROWS_AT_ONCE, shape[0]))
        column, row = warp.cells(np.stack(np.meshgrid(np.arange(shape[1]), rows), axis=-1))
        found_m = interpolated(piece.heights_m, column, row)
        yield np.s_[top : top + ROWS_AT_ONCE], found_m, within(piece.heights_m, column, row)
