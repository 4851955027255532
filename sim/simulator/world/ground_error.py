"""The true ground of one replication: that of the elevation file, plus a smooth random error."""

import numpy as np

from scenarios.arrays import Floats
from sim.simulator.world import World
from sim.simulator.world.streams import Purpose, stream

CORRELATION_M = 300.0  # errors this far apart have the correlation 1/e
SPACING_M = 100.0
LATTICE_SHARE = 1 / 16  # of the hover error: rounding to that adds 0.03% to its variance


def on_drawn_ground(world: World, replication: int) -> World:
    """The world with the error that its ground has in this replication, if it has any."""
    obstacles, sigma_m = world.channel.obstacles, world.scenario.map_error_m
    if not (obstacles and sigma_m):
        return world
    error_m = sigma_m * drawn_error(obstacles.ground.warp.box, world.scenario.seed, replication)
    return world._replace(channel=world.channel.among(obstacles.with_error(error_m)))


def for_slots(world: World, replication: int) -> World:
    """The world of one replication, in which a wandering UAV's profiles are cut less often."""
    true, sigma_m = on_drawn_ground(world, replication), world.scenario.simulation.hover_sigma_m
    if not (true.channel.obstacles and sigma_m):
        return true
    obstacles = true.channel.obstacles.on_lattice(LATTICE_SHARE * sigma_m)
    return true._replace(channel=true.channel.among(obstacles))


def drawn_error(box_m: Floats, seed: int, replication: int) -> Floats:
    """(y, x), evenly over the box. Read bilinearly, it has a variance of 1 on average."""
    from scipy.ndimage import gaussian_filter

    sides_m = (box_m[1] - box_m[0])[::-1]
    shape = np.ceil(sides_m / SPACING_M).astype(int) + 1
    steps = sides_m / (shape - 1) / CORRELATION_M
    widths = 0.5 / steps  # smoothing white noise over w gives the correlation exp(-(lag / 2w)²)
    pad = int(4 * widths.max()) + 1
    noise = stream(seed, replication, Purpose.MAP_ERROR, 0).standard_normal(shape + 2 * pad)
    smooth = gaussian_filter(noise, widths)[pad:-pad, pad:-pad]
    variance = 1 / (4 * np.pi * widths.prod())
    between_points = ((2 + np.exp(-(steps**2))) / 3).prod()
    return smooth / np.sqrt(variance * between_points)
