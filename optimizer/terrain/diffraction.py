"""The delta-Bullington diffraction loss of Recommendation ITU-R P.1812, section 4.3.

A profile is the ground's height at points along a path, both ends included. Bullington's method
replaces it by one knife edge. That is too hopeful over smooth ground, so whatever the same method
misses on a smooth sphere is added. Lengths are in metres, unless their names say otherwise.
"""

import math
from typing import NamedTuple

from optimizer.compiled import inner, kernel
from scenarios.arrays import Floats

EFFECTIVE_EARTH_RADIUS_M = 4 / 3 * 6_371_000  # the atmosphere bends rays towards the ground
LIGHT_M_GHZ = 0.2998  # as the Recommendation rounds it
CLEAR_NU = -0.78  # an edge further below the ray costs nothing
LAND, SEA = (22.0, 0.003), (80.0, 5.0)  # relative permittivity, and conductivity in S/m


class Wave(NamedTuple):
    carrier_ghz: float
    earth_radius_m: float = EFFECTIVE_EARTH_RADIUS_M
    is_vertical: bool = True
    sea_share: float = 0.0  # of the path


@inner
def _edge_nu(
    wave: Wave, along_m: Floats, height_m: Floats, scale: float, start_m: float, end_m: float
) -> float:
    """ν, the equivalent edge's height over the ray, in units of the first Fresnel radius over √2.

    The profile is `scale` times `height_m`; the antennas are at `start_m` and `end_m`.
    """
    length_m = along_m[-1]
    climb, bend = (end_m - start_m) / length_m, 0.5 / wave.earth_radius_m
    from_start = from_end = nearest = -math.inf
    for point in range(1, len(along_m) - 1):
        gone_m, left_m = along_m[point], length_m - along_m[point]
        over_m = scale * height_m[point] + bend * gone_m * left_m - start_m - climb * gone_m
        share = over_m / (gone_m * left_m)
        from_start, from_end = max(from_start, share * left_m), max(from_end, share * gone_m)
        nearest = max(nearest, share * abs(over_m))
    per_wave = 2 * length_m * wave.carrier_ghz / LIGHT_M_GHZ
    if from_start < 0:
        return -math.sqrt(-nearest * per_wave)
    return math.sqrt(from_start * from_end * per_wave)  # where the two horizon rays meet


@inner
def _bullington_db(nu: float, length_m: float) -> float:
    if not nu > CLEAR_NU:
        return 0.0
    knife_db = 6.9 + 20 * math.log10(math.sqrt((nu - 0.1) ** 2 + 1) + nu - 0.1)
    return knife_db + (1 - math.exp(-knife_db / 6)) * (10 + 0.02 * length_m / 1e3)


def nu_to_lose(loss_db: Floats | float) -> Floats | float:
    """Behind an edge with this ν, a link loses at least so much."""
    return 10 ** ((loss_db - 22.5) / 20)


@inner
def strip(
    back_m: float, back_ground_m: float, here_m: float, ground_m: float
) -> tuple[float, float]:
    """Twice the area under the ground between two points, and six times its moment."""
    area = (here_m - back_m) * (ground_m + back_ground_m)
    moment = (here_m - back_m) * (
        ground_m * (2 * here_m + back_m) + back_ground_m * (here_m + 2 * back_m)
    )
    return area, moment


@inner
def fitted_ends_m(area: float, moment: float, length_m: float) -> tuple[float, float]:
    """The two ends of the ground's line of least squares, from the sums of its strips."""
    return (2 * area * length_m - moment) / length_m**2, (moment - area * length_m) / length_m**2


@inner
def _smooth_ends_m(
    along_m: Floats, ground_m: Floats, start_m: float, end_m: float, fitted_m: tuple[float, float]
) -> tuple[float, float]:
    """The two ends of the smooth surface that stands for the ground: the line of least squares,
    lowered if the path is blocked, and never above the ground under an antenna."""
    length_m, (first_m, last_m) = along_m[-1], fitted_m
    highest_m = from_start = from_end = 0.0
    climb = (end_m - start_m) / length_m
    for point in range(1, len(along_m) - 1):
        over_m = ground_m[point] - start_m - climb * along_m[point]
        if over_m > 0:
            highest_m = max(highest_m, over_m)
            from_start = max(from_start, over_m / along_m[point])
            from_end = max(from_end, over_m / (length_m - along_m[point]))
    if highest_m > 0:
        first_m -= highest_m * from_start / (from_start + from_end)
        last_m -= highest_m * from_end / (from_start + from_end)
    return min(first_m, ground_m[0]), min(last_m, ground_m[-1])


@inner
def _height_gain_db(height: float, admittance: float) -> float:
    """The gain of an antenna at this normalised height."""
    if height > 2:
        gain_db = 17.6 * math.sqrt(height - 1.1) - 5 * math.log10(height - 1.1) - 8
    else:
        gain_db = 20 * math.log10(height + 0.1 * height**3)
    return max(gain_db, 2 + 20 * math.log10(admittance))


@inner
def _first_term_db(
    wave: Wave, radius_km: float, length_km: float, start_m: float, end_m: float
) -> float:
    """Beyond the horizon of a sphere. K is its surface admittance, and X the normalised length."""
    f, total_db = wave.carrier_ghz, 0.0
    for share, (permittivity, conductivity) in ((1 - wave.sea_share, LAND), (wave.sea_share, SEA)):
        if share == 0:
            continue
        lossy = (18 * conductivity / f) ** 2
        k = 0.036 * (radius_km * f) ** (-1 / 3) * ((permittivity - 1) ** 2 + lossy) ** -0.25
        if wave.is_vertical:
            k *= math.sqrt(permittivity**2 + lossy)
        beta = (1 + 1.6 * k**2 + 0.67 * k**4) / (1 + 4.5 * k**2 + 1.53 * k**4)
        x = 21.88 * beta * (f / radius_km**2) ** (1 / 3) * length_km
        if x >= 1.6:
            gain_db = 11 + 10 * math.log10(x) - 17.6 * x
        else:
            gain_db = -20 * math.log10(x) - 5.6488 * x**1.425
        per_m = 0.9575 * beta**2 * (f**2 / radius_km) ** (1 / 3)
        gain_db += _height_gain_db(per_m * start_m, k) + _height_gain_db(per_m * end_m, k)
        total_db -= share * gain_db
    return total_db


@inner
def _sphere_db(wave: Wave, length_m: float, start_m: float, end_m: float) -> float:
    """Between antennas at these heights over a smooth sphere."""
    radius_m, roots = wave.earth_radius_m, math.sqrt(start_m) + math.sqrt(end_m)
    if length_m >= math.sqrt(2 * radius_m) * roots:
        return _first_term_db(wave, radius_m / 1e3, length_m / 1e3, start_m, end_m)
    # The point of reflection is the root of a cubic.
    tilt, m = (start_m - end_m) / (start_m + end_m), length_m**2 / 4 / radius_m / (start_m + end_m)
    angle = math.acos(1.5 * tilt * math.sqrt(3 * m / (m + 1) ** 3))
    shift = 2 * math.sqrt((m + 1) / (3 * m)) * math.cos((math.pi + angle) / 3)
    gone_m, left_m = length_m * (1 + shift) / 2, length_m * (1 - shift) / 2
    clear_m = (
        (start_m - gone_m**2 / 2 / radius_m) * left_m + (end_m - left_m**2 / 2 / radius_m) * gone_m
    ) / length_m
    needed_m = 17.456 * math.sqrt(gone_m * left_m / length_m / 1e3 * LIGHT_M_GHZ / wave.carrier_ghz)
    if not clear_m < needed_m:
        return 0.0
    grazing_radius_km = (length_m / roots) ** 2 / 2e3
    grazing_db = _first_term_db(wave, grazing_radius_km, length_m / 1e3, start_m, end_m)
    return (1 - clear_m / needed_m) * max(grazing_db, 0.0)


@kernel
def delta_bullington(
    wave: Wave, along_m: Floats, ground_m: Floats, top_m: Floats, start_m: float, end_m: float
) -> tuple[float, float]:
    """The loss in dB, and ν, which is positive if the straight ray is blocked.

    `top_m` is the ground with what stands on it. The antennas are above the same datum.
    """
    area = moment = 0.0
    for point in range(1, len(along_m)):
        more_area, more_moment = strip(
            along_m[point - 1], ground_m[point - 1], along_m[point], ground_m[point]
        )
        area, moment = area + more_area, moment + more_moment
    fitted_m = fitted_ends_m(area, moment, along_m[-1])
    return given_the_fit(wave, along_m, ground_m, top_m, start_m, end_m, fitted_m)


@inner
def given_the_fit(
    wave: Wave,
    along_m: Floats,
    ground_m: Floats,
    top_m: Floats,
    start_m: float,
    end_m: float,
    fitted_m: tuple[float, float],
) -> tuple[float, float]:
    """`delta_bullington`, if the ends of the ground's line of least squares are known."""
    length_m = along_m[-1]
    nu = _edge_nu(wave, along_m, top_m, 1.0, start_m, end_m)
    first_m, last_m = _smooth_ends_m(along_m, ground_m, start_m, end_m, fitted_m)
    loss_db = _bullington_db(nu, length_m)
    sphere_db = _sphere_db(wave, length_m, start_m - first_m, end_m - last_m)
    if sphere_db > 0:
        smooth_nu = _edge_nu(wave, along_m, top_m, 0.0, start_m - first_m, end_m - last_m)
        loss_db += max(sphere_db - _bullington_db(smooth_nu, length_m), 0.0)
    return loss_db, nu
