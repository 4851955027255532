"""A scenario's radios. Files and messages name them S1, U2 and D3, a mast as a UAV, and the base of
an area B1."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property


class Kind(StrEnum):
    SOURCE = "source"
    DESTINATION = "destination"
    UAV = "uav"
    MAST = "mast"
    BASE = "base"  # of the area to be covered


@dataclass(frozen=True, slots=True)
class Node:
    name: str
    kind: Kind
    index: int  # from 0: among the relays, or among the pairs
    point_m: tuple[float, ...] | None  # (x, y, height above the ground), unless a search is to say
    power_w: float = 0.0  # its budget; a destination sends nothing
    site: str | None = None  # the name of the site at which a ground node stands

    @property
    def flies(self) -> bool:
        return self.kind is Kind.UAV

    @property
    def is_relay(self) -> bool:
        return self.kind in (Kind.UAV, Kind.MAST)


class Nodes(dict[str, Node]):
    """Every node by its name: the relays, the source and the destination of each pair, and then
    any area's base."""

    def __init__(self, nodes: list[Node]) -> None:
        super().__init__((node.name, node) for node in nodes)
        self.relays = [node for node in nodes if node.is_relay]
        self.uavs, self.masts, self.sources, self.destinations = (
            [node for node in nodes if node.kind is kind]
            for kind in (Kind.UAV, Kind.MAST, Kind.SOURCE, Kind.DESTINATION)
        )
        self.on_ground = [node for node in nodes if not node.is_relay]
        self.base = next((node for node in nodes if node.kind is Kind.BASE), None)

    @cached_property
    def radio_of(self) -> dict[str, int]:
        """A number for each node's radio; a relay's is its index. Ground nodes that stand at one
        place share a radio."""
        numbers: dict[object, int] = {}
        found = {}
        for name, node in self.items():
            place: object = name
            if node.point_m and not node.is_relay:
                place = round(node.point_m[0], 2), round(node.point_m[1], 2)
            found[name] = numbers.setdefault(place, len(numbers))
        return found

    @property
    def radios(self) -> int:
        return len(set(self.radio_of.values()))


def name_for(kind: Kind, index: int) -> str:
    letter = {Kind.SOURCE: "S", Kind.DESTINATION: "D", Kind.BASE: "B"}.get(kind, "U")
    return f"{letter}{index + 1}"


def relay_name(index: int) -> str:
    return name_for(Kind.UAV, index)


def names_a_relay(name: str) -> bool:
    return name[0] == "U"
