"""Exported missions, read back and held against the raster by other means than the product's."""

import json
from itertools import pairwise

import numpy as np
from pymavlink import mavwp

from tests.terrains import GEOD, PLANE, sampled_m


def home(x_m=-1500, y_m=-300):
    return "{1:.8f},{0:.8f}".format(*PLANE(x_m, y_m, inverse=True))


def route(file):
    """(item, latitude, longitude and height above the sea), from the take-off on."""
    if file.suffix == ".plan":
        mission = json.loads(file.read_text())["mission"]
        home_m, items = (
            mission["plannedHomePosition"][2],
            [i["params"][4:] for i in mission["items"]],
        )
    else:
        loader = mavwp.MAVWPLoader()
        loader.load(str(file))
        home_m, items = loader.wp(0).z, [(item.x, item.y, item.z) for item in loader.wpoints[1:]]
    return np.array(items) + np.array([0, 0, home_m])


def over_ground_m(path, items):
    """Every half metre of every leg."""
    found = []
    for start, end in pairwise(items):
        length_m = GEOD.inv(start[1], start[0], end[1], end[0])[2]
        assert length_m < 900
        found.append(np.linspace(start, end, int(2 * length_m) + 2))
    lat, lon, height_m = np.vstack(found).T
    return height_m - sampled_m(path, lat, lon)
