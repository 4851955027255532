"""What to say of a file whose format is not read."""

from scenarios.errors import ScenarioError

READ = "CSV, Excel, GeoJSON, KML, GPX, a Shapefile or a GeoPackage"


class NotRead(ScenarioError):
    """A file whose format is not read. In an archive, it is passed over and reported."""


def not_read(origin: str, kind: str, remedy: str = f"Save or export it as {READ}.") -> NotRead:
    return NotRead(f"{origin}: this is {kind}, a format that is not read. {remedy}")
