"""What a file of sites holds, whatever its format."""

from dataclasses import dataclass, field
from typing import NamedTuple

MAX_FILE_BYTES = 10_000_000


class Site(NamedTuple):
    name: str
    x: float  # longitude, or east
    y: float  # latitude, or north
    where: str  # in the file, for errors


class Connection(NamedTuple):
    source: Site
    destination: Site
    name: str = ""
    weight: float = 1.0


class Area(NamedTuple):
    name: str
    corners: list[Site]


@dataclass
class Survey:
    in_degrees: bool = True
    crs: str | None = None  # if the file names its own
    sites: list[Site] = field(default_factory=list)
    connections: list[Connection] = field(default_factory=list)
    areas: list[Area] = field(default_factory=list)
    understood: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add_line(self, name: str, points: list[Site]) -> None:
        """A line joins its two ends, which carry no names of their own."""
        self.connections.append(
            Connection(points[0]._replace(name=""), points[-1]._replace(name=""), name)
        )


class Columns(NamedTuple):
    """Headings that the user named. Two of a kind are a row's source and its destination."""

    lat: tuple[str, ...] = ()
    lon: tuple[str, ...] = ()
    x: tuple[str, ...] = ()
    y: tuple[str, ...] = ()
    name: str | None = None
