"""Invented landscapes as elevation files, and a second way to read them and to cut them."""

from functools import cache

import numpy as np
import pyproj
import rasterio
from scipy.ndimage import map_coordinates

import optimizer
import scenarios

LAT, LON = 46.5, 8.5
SIDE_DEG = 1 / 1200
GEOD = pyproj.Geod(ellps="WGS84")
PLANE = pyproj.Proj(proj="aeqd", lat_0=LAT, lon_0=LON, ellps="WGS84")


def slope(x_m, y_m):
    return 1000 + 0.05 * x_m - 0.02 * y_m


def wall(x_m, y_m):
    """A ridge from south to north, 400 m high, with a pass at y = 1,200."""
    return 500 + (400 - 250 * np.exp(-(((y_m - 1200) / 400) ** 2))) * np.exp(-((x_m / 350) ** 2))


def hills(x_m, y_m):
    return 900 + 150 * np.sin(x_m / 310) * np.cos(y_m / 430) + 90 * np.sin((x_m + y_m) / 170)


def grid(crs="EPSG:4326", side=SIDE_DEG, cells=121, offset=(0, 0)):
    """The transform of a square whose middle cell is `offset` cells from the origin."""
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(LON, LAT)
    west, north = x + (offset[0] - cells / 2) * side, y + (offset[1] + cells / 2) * side
    return rasterio.Affine(side, 0, west, 0, -side, north)


def heights(landscape, transform, shape=(121, 121), crs="EPSG:4326"):
    row, column = np.indices(shape) + 0.5
    a, b, c, d, e, f = transform[:6]
    to_degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
    return landscape(
        *PLANE(*to_degrees.transform(a * column + b * row + c, d * column + e * row + f))
    )


def write(path, values, transform=None, crs="EPSG:4326", driver="GTiff", **more):
    values = values if values.ndim == 3 else values[None]
    count, rows, columns = values.shape
    with rasterio.open(
        path, "w", driver, columns, rows, count, crs, transform or grid(), values.dtype, **more
    ) as raster:
        raster.write(values)
    return path


def raster_of(landscape, path):
    return write(path, heights(landscape, grid()).astype("f4"))


def over(file, ends_m=(((-1500, -300), (1500, 200)),), uavs=1, overrides=None):
    data = {
        "origin": {"lat": LAT, "lon": LON},
        "terrain": {"file": file},
        "uavs": {"count": uavs, "altitude_m": [30, 120]},
        "radio": {"source_power_dbm": 27},
        "channel": {"carrier_hz": 900e6},
        "pairs": [{"source": list(a), "destination": list(b)} for a, b in ends_m],
    }
    return scenarios.from_dict(data, overrides)


def sampled_m(path, lat, lon):
    """Bilinear in the whole raster, by SciPy."""
    with rasterio.open(path) as raster:
        x, y = pyproj.Transformer.from_crs(4326, raster.crs, always_xy=True).transform(lon, lat)
        a, _, c, _, e, f = raster.transform[:6]
        cells = [(np.atleast_1d(y) - f) / e - 0.5, (np.atleast_1d(x) - c) / a - 0.5]
        return map_coordinates(raster.read(1).astype(float), cells, order=1, cval=np.nan)


def profile(path, start_m, end_m, step_m=0.25):
    """Along the geodesic: distances, and the ground's heights."""
    ends = [*PLANE(*start_m[:2], inverse=True), *PLANE(*end_m[:2], inverse=True)]
    azimuth, _, length_m = GEOD.inv(*ends)
    along_m = np.linspace(0, length_m, int(length_m / step_m) + 3)
    lon, lat, _ = GEOD.fwd(*np.broadcast_arrays(*ends[:2], azimuth, along_m))
    return along_m, sampled_m(path, lat, lon)


def edge_loss_db(nu, length_m):
    if nu <= -0.78:
        return 0.0
    knife_db = 6.9 + 20 * np.log10(np.hypot(nu - 0.1, 1) + nu - 0.1)
    return knife_db + (1 - np.exp(-knife_db / 6)) * (10 + 0.02e-3 * length_m)


def bullington(along_m, ground_m, start_m, end_m, wavelength_m=0.2998 / 0.9):
    """By drawing the two horizon rays. Returns the loss in dB, and the least clearance."""
    length_m, d = along_m[-1], along_m[1:-1]
    top_m = ground_m[1:-1] + d * (length_m - d) / (2 * 6371e3 * 4 / 3)

    def nu(d, height_m):
        over_m = height_m - np.interp(d, [0, length_m], [start_m, end_m])
        return over_m * np.sqrt(2 / wavelength_m * (1 / d + 1 / (length_m - d)))

    over_m = np.interp(d, [0, length_m], [start_m, end_m]) - top_m
    clearance_m = min(over_m.min(), start_m - ground_m[0], end_m - ground_m[-1])
    if clearance_m > 0:
        return edge_loss_db(nu(d, top_m).max(), length_m), clearance_m
    out, back = ((top_m - start_m) / d).max(), ((top_m - end_m) / (length_m - d)).max()
    meet_m = (end_m - start_m + back * length_m) / (out + back)
    return edge_loss_db(nu(meet_m, start_m + out * meet_m), length_m), clearance_m


@cache
def ridge_plan(margin_m=0):
    quick = {"terrain.margin_m": margin_m, "optimizer.effort": 0.2}
    return optimizer.optimize(scenarios.load("ridge", quick))
