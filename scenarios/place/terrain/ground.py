"""The ground under a scenario: a window of the raster, and where each point falls in it.

The raster's cells are kept as they are, since resampling would round off every ridge. The ground
is bilinear between their centres.
"""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from scenarios.arrays import Flags, Floats

DEGREE = 5


class Warp(NamedTuple):
    """A smooth mapping from points (x, y) in a box to cells (column, row), as two polynomials."""

    box: Floats  # (least or most, xy)
    terms: Floats  # (power of x, power of y, column or row), with x and y from -1 to 1 in the box

    @staticmethod
    def fitted(box: Floats, exact: Callable[[Floats], Floats]) -> tuple["Warp", float]:
        """The fit to `exact`, and its worst error in cells."""
        along = np.cos(np.linspace(0, np.pi, 2 * DEGREE + 3))
        unit = np.stack(np.meshgrid(along, along), axis=-1).reshape(-1, 2)
        points = box.mean(axis=0) + unit * (box[1] - box[0]) / 2
        warp = Warp.through(box, points, cells := exact(points))
        return warp, float(np.abs(warp.cells(points).T - cells).max())

    @staticmethod
    def through(box: Floats, points: Floats, cells: Floats) -> "Warp":
        """The warp that fits (point, xy) to (point, column or row), by least squares."""
        unit = (2 * points - box[0] - box[1]) / (box[1] - box[0])
        powers = polynomial.polyvander2d(unit[:, 0], unit[:, 1], [DEGREE, DEGREE])
        return Warp(box, np.linalg.lstsq(powers, cells)[0].reshape(DEGREE + 1, DEGREE + 1, 2))

    def cells(self, points: Floats) -> Floats:
        """(column or row, ...) of (..., xy) points. A cell's centre has whole numbers."""
        powers = []  # (power, point) of x, and of y
        for axis, (low, high) in enumerate(self.box.T):
            unit = (2 * points[..., axis].ravel() - low - high) / (high - low)
            powers.append(polynomial.polyvander(unit, len(self.terms) - 1).T)
        x, y = powers
        cells = [np.einsum("jp,jp->p", terms @ x, y) for terms in self.terms.T]
        return np.reshape(cells, (2, *points.shape[:-1]))

    def from_cell(self, column: int, row: int) -> "Warp":
        """This mapping, into a window that starts at this cell."""
        terms = self.terms.copy()
        terms[0, 0] -= column, row
        return self._replace(terms=terms)

    def point(self, column: float, row: float) -> Floats:
        """The inverse of `cells`."""
        found = self.box.mean(axis=0)
        for _ in range(5):
            found = found + ((column, row) - self.cells(found)) @ self._cell_steps
        return found

    @property
    def _cell_steps(self) -> Floats:
        """(to the next column or row, xy), at the middle of the box."""
        cells_per_unit = np.array([self.terms[1, 0], self.terms[0, 1]])
        return np.linalg.inv(cells_per_unit) * (self.box[1] - self.box[0]) / 2

    @property
    def cell_sides(self) -> Floats:
        """A cell's length along a row and along a column."""
        return np.linalg.norm(self._cell_steps, axis=1)


def within(heights_m: Floats, column: Floats, row: Floats) -> Flags:
    rows, columns = heights_m.shape
    return (np.abs(2 * column + 1 - columns) <= columns + 1e-6) & (
        np.abs(2 * row + 1 - rows) <= rows + 1e-6
    )


def interpolated(heights_m: Floats, column: Floats, row: Floats) -> Floats:
    """Bilinear heights: level in the outer halves of the outer cells, and NaN beyond them."""
    (rows, columns), inside = heights_m.shape, within(heights_m, column, row)
    column = np.where(inside, column, 0).clip(0, columns - 1)
    row = np.where(inside, row, 0).clip(0, rows - 1)
    left, top = np.minimum(column.astype(int), columns - 2), np.minimum(row.astype(int), rows - 2)
    across, down = column - left, row - top
    upper = heights_m[top, left] * (1 - across) + heights_m[top, left + 1] * across
    lower = heights_m[top + 1, left] * (1 - across) + heights_m[top + 1, left + 1] * across
    return np.where(inside, upper * (1 - down) + lower * down, np.nan)


@dataclass(frozen=True, eq=False)
class Ground:
    heights_m: Floats  # (row, column), above sea level; NaN in a void
    warp: Warp  # from the scenario's metres
    warnings: tuple[str, ...] = ()

    def covers(self, points_m: ArrayLike) -> Flags:
        """Whether each (..., xy) point is in the area that was read, with a height or without."""
        points_m, ((west_m, south_m), (east_m, north_m)) = np.asarray(points_m), self.warp.box
        x_m, y_m = points_m[..., 0], points_m[..., 1]
        return (x_m >= west_m) & (x_m <= east_m) & (y_m >= south_m) & (y_m <= north_m)

    def reaches(self, points_m: Floats) -> Flags:
        """Whether each point is in a cell, with a height or without."""
        return within(self.heights_m, *self.warp.cells(points_m))

    def height_m(self, points_m: ArrayLike) -> Floats:
        """The height under (..., xy) or (..., xyz) points; NaN outside the elevation data."""
        points_m = np.asarray(points_m, dtype=float)
        found_m = interpolated(self.heights_m, *self.warp.cells(points_m))
        return np.where(self.covers(points_m), found_m, np.nan)

    def has_heights(self, points_m: Floats) -> bool:
        """Whether `height_m` is known at all of these points. It is quick for most."""
        if self._is_whole:
            return bool(self.covers(points_m).all())
        return not np.isnan(self.height_m(points_m)).any()

    @cached_property
    def _is_whole(self) -> bool:
        """Whether the area that was read has no void, and is all within the cells."""
        low_m, high_m = self.warp.box
        grid_m = np.stack(np.meshgrid(*np.linspace(low_m, high_m, 33).T), axis=-1)
        return bool(self.reaches(grid_m).all() and not np.isnan(self.heights_m).any())

    def above_sea_m(self, points_m: ArrayLike) -> Floats:
        """(..., xyz) points, with their heights above the ground made heights above sea level."""
        lifted_m = np.array(points_m, dtype=float)
        lifted_m[..., 2] += self.height_m(lifted_m)
        return lifted_m

    def under_water(self, level_m: float) -> "Ground":
        """This ground, with the water's surface in place of any that is lower."""
        if not (self.heights_m < level_m).any():
            return self
        return replace(self, heights_m=np.maximum(self.heights_m, level_m))

    @cached_property
    def cell_m(self) -> float:
        """A cell's shorter side."""
        return float(self.warp.cell_sides.min())

    @cached_property
    def steepest(self) -> float:
        """No slope of the ground is above this."""
        rises_m = (np.fmax.reduce(np.abs(np.diff(self.heights_m, axis=i)), None) for i in (1, 0))
        return float(np.hypot(*(np.fromiter(rises_m, float) / self.warp.cell_sides)))

    @cached_property
    def digest(self) -> str:
        found = hashlib.sha256(np.ascontiguousarray(self.heights_m).data)
        found.update(repr(self.heights_m.shape).encode())
        warp = np.concatenate([self.warp.box.ravel(), self.warp.terms.ravel()])
        found.update((warp.round(6) + 0).tobytes())
        return found.hexdigest()

    def describe(self, nodes_m: ArrayLike) -> str:
        """A summary, so that an elevation file in feet, or of somewhere else, is noticed."""
        sites_m, (wide_m, long_m) = self.height_m(nodes_m), self.warp.cell_sides
        lowest, highest = f"{sites_m.min():,.0f}", f"{sites_m.max():,.0f}"
        sites = f"at {lowest}" if lowest == highest else f"from {lowest} to {highest}"
        return (
            f"Ground: from {np.nanmin(self.heights_m):,.0f} to {np.nanmax(self.heights_m):,.0f} m "
            f"above sea level, in cells of {wide_m:.3g} by {long_m:.3g} m; the sites are {sites} m."
        )
