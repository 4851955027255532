"""A plan's coverage on a grid of square cells, and the colours in which every picture shows it."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer import Plan
from optimizer.channel import CheckedModel
from optimizer.coverage import Chains, Links, Reception, Team, reception
from scenarios import ScenarioError
from scenarios.arrays import Floats

MAX_CELLS = 12_000_000
ROUND_STEPS = np.array([1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10])
BORDER, FURTHEST_M = 0.06, 50e3  # round an area, as a share of it; and round the nodes, if flat
BANDS = {0: "#B7E075", 6: "#4DBD75", 12: "#1F968B", 20: "#2F6690"}  # by the least margin, in dB
DOUBTFUL, LOST = "#FFA719", "#5E1224"
OPACITY, LOST_OPACITY = 0.62, 0.5
Pixels = NDArray[np.uint8]  # (row, column, rgba)


class Grid(NamedTuple):
    """Its rows run from north to south."""

    west_m: float
    north_m: float
    cell_m: float
    rows: int
    columns: int

    @staticmethod
    def over(box_m: Floats, cell_m: float) -> "Grid":
        (west, south), (east, north) = np.floor(box_m[0] / cell_m), np.ceil(box_m[1] / cell_m)
        rows, columns = int(north - south), int(east - west)
        if rows * columns > MAX_CELLS:
            width_km, height_km = np.ptp(box_m, axis=0) / 1e3
            raise ScenarioError(
                f"--cell-m {cell_m:g} makes {rows * columns:,} cells of {width_km:.3g} by "
                f"{height_km:.3g} km, past the limit of {MAX_CELLS:,}. Use --cell-m "
                f"{cell_for(box_m, MAX_CELLS):g} or more, or a smaller --reach-km."
            )
        return Grid(float(west * cell_m), float(north * cell_m), cell_m, rows, columns)

    @property
    def box_m(self) -> Floats:
        east_m, south_m = (
            self.west_m + self.columns * self.cell_m,
            self.north_m - self.rows * self.cell_m,
        )
        return np.array([[self.west_m, south_m], [east_m, self.north_m]])

    def centres_m(self) -> Floats:
        """(cell, xy), row by row."""
        x_m = self.west_m + self.cell_m * (np.arange(self.columns) + 0.5)
        y_m = self.north_m - self.cell_m * (np.arange(self.rows) + 0.5)
        return np.stack(np.meshgrid(x_m, y_m, copy=False), axis=-1).reshape(-1, 2)


def cell_for(box_m: Floats, cells: int) -> float:
    """The least round size at which a box has no more than so many cells."""
    sides_m = np.ptp(box_m, axis=0)
    sizes_m = np.outer(10.0 ** np.arange(-2, 6), ROUND_STEPS).ravel()
    return round(float(sizes_m[(sides_m / sizes_m[:, None] + 2).prod(axis=1) <= cells][0]), 3)


def chains_of(plan: Plan, channel: CheckedModel, team: Team) -> Chains:
    links = Links(plan.scenario, channel, team)
    return Chains(links, links.fleet(plan.positions_m)).made_exact()


def round_plan_m(plan: Plan, reach_m: float) -> Floats:
    """(least or most, xy): the box that reaches so far beyond the nodes and any area."""
    points_m = np.vstack([plan.scenario.served_m, plan.positions_m[:, :2]])
    return np.array([points_m.min(axis=0) - reach_m, points_m.max(axis=0) + reach_m])


def usual_box_m(plan: Plan, channel: CheckedModel, team: Team) -> Floats:
    """Round any area. Else all the ground that was read; or if it is flat, all that is reached."""
    reach_m = max(BORDER * np.ptp(round_plan_m(plan, 0), axis=0).max(), 20)
    if plan.scenario.coverage:
        return round_plan_m(plan, reach_m)
    if ground := plan.scenario.place.ground:
        return ground.warp.box
    chains = chains_of(plan, channel, team)
    spot = chains.links.spots(chains.links.base.points_m[:, :2])
    ranges_m = (chains.links.range_m(spot, chains.station(station)) for station in chains.onward_db)
    return round_plan_m(plan, max(min(1.1 * max(ranges_m), FURTHEST_M), reach_m))


class Cells(NamedTuple):
    grid: Grid
    chains: Chains
    found: Reception  # row by row

    @staticmethod
    def of(
        chains: Chains,
        grid: Grid,
        progress: Callable[[int, int], None] | None = None,
        floor_db: float | None = None,
    ) -> "Cells":
        return Cells(grid, chains, reception(chains, grid.centres_m(), progress, floor_db=floor_db))

    def shaped(self, values: np.ndarray, most_side: float = math.inf) -> np.ndarray:
        """(row, column), with only every so many if a side would be longer than `most_side`."""
        step = max(math.ceil(max(self.grid.rows, self.grid.columns) / most_side), 1)
        return values.reshape(self.grid.rows, self.grid.columns)[
            step // 2 :: step, step // 2 :: step
        ]

    def pixels(self, most_side: float, lost_opacity: float = LOST_OPACITY) -> Pixels:
        margin_db, in_sight = self.found.margin_db, self.found.in_sight
        return pixels(
            self.shaped(margin_db, most_side), self.shaped(in_sight, most_side), lost_opacity
        )


def pixels(margin_db: Floats, in_sight: np.ndarray, lost_opacity: float = LOST_OPACITY) -> Pixels:
    """Clear where the ground is not known."""
    shades = [(LOST, lost_opacity), *((each, OPACITY) for each in BANDS.values()), (DOUBTFUL, 0.8)]
    palette = [[*bytes.fromhex(colour[1:]), round(255 * opacity)] for colour, opacity in shades]
    shade = np.where(
        (margin_db >= 0) & ~in_sight, len(shades) - 1, np.digitize(margin_db, list(BANDS))
    )
    return np.array([*palette, [0] * 4], np.uint8)[np.where(np.isnan(margin_db), -1, shade)]


def key() -> dict[str, str]:
    """The colours of `pixels`, by their meanings."""
    edges = [*BANDS, None]
    names = [f"{low} to {high} dB" if high else f"over {low} dB" for low, high in pairwise(edges)]
    return {"not covered": LOST, "doubtful: out of sight": DOUBTFUL} | dict(
        zip(names, BANDS.values(), strict=True)
    )
