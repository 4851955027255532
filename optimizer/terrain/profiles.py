"""Cuts through the ground along links, and each one's diffraction, compiled."""

import math
from typing import NamedTuple

from optimizer.compiled import as_index, inner, kernel
from optimizer.terrain.diffraction import LIGHT_M_GHZ, Wave, delta_bullington
from scenarios.arrays import Floats

UNKNOWN_LOSS_DB, UNKNOWN_NU = 200.0, 1e3  # across a void, or behind a ridge that ends a cut
LEAST_ANTENNA_M = 1.0  # the lowest that the Recommendation covers
LEAST_ACROSS_M = 1.0
ON_MAST_M = 0.01  # a link's end that is this near to a mast is on it
# An antenna stands on the true ground, wherever that is. So a margin grows from nothing at its
# foot, as the difference between two errors of the ground does.
MARGIN_RAMP_M = 500.0


class Surface(NamedTuple):
    """The ground as kernels see it."""

    heights_m: Floats  # (row, column)
    box_m: Floats  # these two are the `Warp`
    terms: Floats
    error_m: Floats  # (y, x), evenly over the box: added to the heights. Empty if there is none
    masts_m: Floats  # (mast, xyz): relays that stand on the ground, as antennas do
    most_error_m: float = 0.0
    margin_m: float = 0.0
    both_stand: bool = False  # the links that are asked about join two antennas on the ground


class Sampling(NamedTuple):
    """A step is `growth` times the way to the nearer end, within its limits."""

    least_m: float
    growth: float
    most_m: float
    at_creases: bool  # stop too at each row and column of cells, where the ground has its corners
    # Far from the ray the ground's detail does not count, and a step may be longer than that.
    steepest: float = math.inf  # the slope at which the ground might rise to the ray
    per_depth: float = 0.0  # as a multiple of how far the ray is under the ground
    creases_m: float = math.inf  # from the start, beyond which it stops at no crease


class Profile(NamedTuple):
    """Room for one; a kernel says how many points it filled."""

    along_m: Floats
    ground_m: Floats
    top_m: Floats  # with the margin
    stops_m: Floats  # distances at which the cut must stop too: in order, and ended by infinity


@inner
def _cell(box_m: Floats, terms: Floats, x_m: float, y_m: float) -> tuple[float, float]:
    x = (2 * x_m - box_m[0, 0] - box_m[1, 0]) / (box_m[1, 0] - box_m[0, 0])
    y = (2 * y_m - box_m[0, 1] - box_m[1, 1]) / (box_m[1, 1] - box_m[0, 1])
    column = row = 0.0
    for i in range(terms.shape[0] - 1, -1, -1):
        of_column = of_row = 0.0
        for j in range(terms.shape[1] - 1, -1, -1):
            of_column, of_row = of_column * y + terms[i, j, 0], of_row * y + terms[i, j, 1]
        column, row = column * x + of_column, row * x + of_row
    return column, row


@inner
def _bilinear(values: Floats, column: float, row: float) -> float:
    """Level beyond the edges. Not even NaN gives an index out of bounds."""
    column = min(column if column > 0 else 0.0, values.shape[1] - 1 - 1e-9)
    row = min(row if row > 0 else 0.0, values.shape[0] - 1 - 1e-9)
    left, top = as_index(column), as_index(row)
    right, bottom = left + as_index(1), top + as_index(1)
    across, down = column - left, row - top
    upper = values[top, left] * (1 - across) + values[top, right] * across
    lower = values[bottom, left] * (1 - across) + values[bottom, right] * across
    return upper * (1 - down) + lower * down


@inner
def ground_under_m(surface: Surface, x_m: float, y_m: float) -> float:
    """The ground's height with no margin and no error; NaN in a void."""
    column, row = _cell(surface.box_m, surface.terms, x_m, y_m)
    return _bilinear(surface.heights_m, column, row)


@inner
def _error_m(surface: Surface, x_m: float, y_m: float) -> float:
    box_m, error_m = surface.box_m, surface.error_m
    column = (x_m - box_m[0, 0]) / (box_m[1, 0] - box_m[0, 0]) * (error_m.shape[1] - 1)
    row = (y_m - box_m[0, 1]) / (box_m[1, 1] - box_m[0, 1]) * (error_m.shape[0] - 1)
    return _bilinear(error_m, column, row)


@inner
def _to_crease_m(place: float, per_m: float) -> float:
    """To the next whole number, leaving out one that has all but been reached."""
    ahead = place if per_m > 0 else -place
    return (math.floor(ahead + 1e-3) + 1 - ahead) / abs(per_m)


@inner
def _is_mast(surface: Surface, end: Floats) -> bool:
    for mast in range(len(surface.masts_m)):
        squared = 0.0
        for axis in range(3):
            squared += (end[axis] - surface.masts_m[mast, axis]) ** 2
        if squared <= ON_MAST_M**2:
            return True
    return False


@kernel
def cut(
    surface: Surface,
    wave: Wave,
    sampling: Sampling,
    start: Floats,
    end: Floats,
    air: bool,
    profile: Profile,
    most_nu: float,
) -> tuple[int, float, float]:
    """Fill in the profile from the (xyz) `start` to `end`; on a ground link, from its antenna.

    Returns the number of points, and the heights of the two ends. That number is 0 if some have no
    height, or if the cut was given up at a ridge whose ν alone is more than `most_nu`.
    """
    along_m, ground_m, top_m, stops_m = profile
    east_m, north_m = end[0] - start[0], end[1] - start[1]
    length_m = max(math.sqrt(east_m * east_m + north_m * north_m), LEAST_ACROSS_M)
    # In cells the path is slightly bent: a parabola through its ends and its middle.
    box_m, terms, heights_m = surface.box_m, surface.terms, surface.heights_m
    column, row = _cell(box_m, terms, start[0], start[1])
    mid_column, mid_row = _cell(box_m, terms, start[0] + east_m / 2, start[1] + north_m / 2)
    end_column, end_row = _cell(box_m, terms, end[0], end[1])
    column_1 = (4 * mid_column - 3 * column - end_column) / length_m
    row_1 = (4 * mid_row - 3 * row - end_row) / length_m
    column_2 = 2 * (column + end_column - 2 * mid_column) / length_m**2
    row_2 = 2 * (row + end_row - 2 * mid_row) / length_m**2

    least_m = min(sampling.least_m, length_m / 4)
    climb, bend = (end[2] - start[2]) / length_m, 0.5 / wave.earth_radius_m
    fresnel_m = math.sqrt(LIGHT_M_GHZ / wave.carrier_ghz * length_m) / 2  # at its widest
    spare_m = fresnel_m + surface.margin_m + 2 * surface.most_error_m
    per_height = 1 / (sampling.steepest + abs(climb))
    hiding = most_nu**2 * LIGHT_M_GHZ / wave.carrier_ghz / (2 * length_m)
    doubt_m = LEAST_ANTENNA_M + 2 * surface.most_error_m  # the ray may yet be raised by so much
    gone_m, count, total_m, stop = 0.0, 0, 0.0, 0
    while True:
        at_column = column + gone_m * (column_1 + gone_m * column_2)
        at_row = row + gone_m * (row_1 + gone_m * row_2)
        along_m[count], ground_m[count] = gone_m, _bilinear(heights_m, at_column, at_row)
        total_m += ground_m[count]
        count += 1
        if gone_m == length_m:
            break
        nearer_m = min(gone_m, length_m - gone_m)
        step_m = max(min(sampling.growth * nearer_m, sampling.most_m), least_m)
        clear_m = start[2] + gone_m * (climb - bend * (length_m - gone_m)) - ground_m[count - 1]
        under_m = -clear_m - doubt_m
        if under_m * abs(under_m) > hiding * gone_m * (length_m - gone_m):
            return 0, start[2], end[2]
        stride_m = max((clear_m - spare_m) * per_height, -clear_m * sampling.per_depth)
        if stride_m > step_m:
            step_m = min(stride_m, max(nearer_m / 2, step_m))
        elif sampling.at_creases and gone_m < sampling.creases_m:
            step_m = min(step_m, _to_crease_m(at_column, column_1 + 2 * gone_m * column_2))
            step_m = min(step_m, _to_crease_m(at_row, row_1 + 2 * gone_m * row_2))
        while stops_m[stop] <= gone_m:
            stop += 1
        gone_m = min(gone_m + step_m, stops_m[stop])
        if not gone_m < length_m - least_m / 2 or count == len(along_m) - 1:
            gone_m = length_m

    start_m, end_m = start[2], end[2]
    start_stands = not air or _is_mast(surface, start)
    end_stands = surface.both_stand or _is_mast(surface, end)
    if len(surface.error_m):
        # A UAV holds its height above the sea; an antenna is carried up or down with the ground.
        start_m += _error_m(surface, start[0], start[1]) if start_stands else 0.0
        end_m += _error_m(surface, end[0], end[1]) if end_stands else 0.0
        for point in range(count):
            share = along_m[point] / length_m
            x_m, y_m = start[0] + share * east_m, start[1] + share * north_m
            ground_m[point] += _error_m(surface, x_m, y_m)
    for point in range(count):
        ramp = min(along_m[point] * (1 / MARGIN_RAMP_M), 1.0) if start_stands else 1.0
        if end_stands:
            ramp = min((length_m - along_m[point]) * (1 / MARGIN_RAMP_M), ramp)
        top_m[point] = ground_m[point] + surface.margin_m * ramp * (2 - ramp)
    start_m = max(start_m, ground_m[0] + LEAST_ANTENNA_M)
    end_m = max(end_m, ground_m[count - 1] + LEAST_ANTENNA_M)
    return (0 if math.isnan(total_m) else count), start_m, end_m


@inner
def obstruction(
    surface: Surface,
    wave: Wave,
    sampling: Sampling,
    start: Floats,
    end: Floats,
    air: bool,
    profile: Profile,
    most_nu: float,
) -> tuple[float, float]:
    """The loss in dB, and ν."""
    # Always cut from the same end, so that a link is the same both ways to the last bit.
    if air and (end[0], end[1], end[2]) < (start[0], start[1], start[2]):
        start, end = end, start
    count, start_m, end_m = cut(surface, wave, sampling, start, end, air, profile, most_nu)
    if count == 0:
        return UNKNOWN_LOSS_DB, UNKNOWN_NU
    along_m, ground_m, top_m, _ = profile
    return delta_bullington(wave, along_m[:count], ground_m[:count], top_m[:count], start_m, end_m)


@kernel
def fill_obstructions(
    surface: Surface,
    wave: Wave,
    sampling: Sampling,
    starts_m: Floats,
    ends_m: Floats,
    air: bool,
    profile: Profile,
    most_nu: Floats,
    loss_db: Floats,
    nu: Floats,
) -> None:
    """`starts_m` and `ends_m` are (link, xyz), or have one row for all links."""
    for link in range(len(nu)):
        start, end = starts_m[min(link, len(starts_m) - 1)], ends_m[min(link, len(ends_m) - 1)]
        loss_db[link], nu[link] = obstruction(
            surface, wave, sampling, start, end, air, profile, most_nu[link]
        )
