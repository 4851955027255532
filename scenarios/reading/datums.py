"""How well a coordinate system's datum can be shifted to WGS 84."""

from contextlib import suppress
from typing import Any

from scenarios.errors import shown

ROUGH_M = 10  # the usual margin round a zone. PROJ states up to 8 m for NAD83
WGS84_AXES_M = (6378137.0, 6356752.3)


def rough_datum_warning(crs: Any, lat: float, lon: float) -> str | None:
    """A warning if positions in this pyproj CRS, at this place, reach WGS 84 only roughly."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    crs = crs.to_2d()
    if crs.is_bound:  # it brings a shift of its own, with no word of its accuracy
        crs = crs.source_crs
        if crs.datum.name.lower().startswith("unknown"):
            return None
    if crs.geodetic_crs is None:
        return None
    try:
        shift = Transformer.from_crs(4326, crs.geodetic_crs, always_xy=True)
        shift.transform(lon, lat)
    except ProjError:
        return None  # there is no shift to judge, and converting a position fails by itself
    with suppress(ProjError):  # raised if PROJ had only one shift to choose from
        shift = shift.get_last_used_operation()
    axes_m = round(crs.ellipsoid.semi_major_metre, 1), round(crs.ellipsoid.semi_minor_metre, 1)
    # Modern datums, such as CGCS2000, need no shift; and web projections put WGS 84 on a sphere.
    needs_a_shift = axes_m != WGS84_AXES_M and axes_m[0] != axes_m[1]
    if shift.accuracy >= ROUGH_M:
        doubt = f"is known only to about {shift.accuracy:g} m"
    elif shift.accuracy < 0 and needs_a_shift:
        doubt = "is not known, so positions may be hundreds of metres off"
    else:
        return None
    return (
        f"The shift from the datum {shown(crs.datum.name)} to WGS 84 here {doubt}. Check a known "
        "point against another source, or get the file in WGS 84."
    )
