"""What to say of a file whose format is not read, or of a geometry that cannot be."""

from scenarios.errors import ScenarioError

READ = "CSV, Excel, GeoJSON, KML, GPX, a Shapefile or a GeoPackage"


class Damaged(ValueError):
    """A geometry that cannot be read. The message continues a sentence about its feature."""


class NotRead(ScenarioError):
    """A file whose format is not read. In an archive, it is passed over and reported."""


def not_read(origin: str, kind: str, remedy: str = f"Save or export it as {READ}.") -> NotRead:
    return NotRead(f"{origin}: this is {kind}, a format that is not read. {remedy}")
