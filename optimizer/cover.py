"""What a plan records of its area: the share that is covered, the gaps, and each relay's chain."""

from dataclasses import asdict, dataclass
from typing import Any

from scenarios.place import Place


@dataclass(frozen=True)
class Gap:
    """A connected piece that is not covered."""

    share: float
    position_m: tuple[float, float]  # a spot near its middle
    from_m: float | None = None  # along a track


@dataclass(frozen=True)
class Hop:
    """A relay's next link on its strongest chain to the base."""

    relay: str
    to: str
    margin_db: float
    rate_bps: float  # with the air to itself
    in_sight: bool
    share_without: float  # that stays covered if this relay is lost


@dataclass(frozen=True)
class Cover:
    share: float
    without_uavs: float  # by the base and any masts
    doubtful: float  # the share of the whole that is covered, but not within sight
    size: float  # in metres for a track, and else in square metres
    spacing_m: float  # of the spots that were counted
    slowest_bps: float  # of a lone radio at a covered spot
    gaps: tuple[Gap, ...]  # the largest
    chain: tuple[Hop, ...]  # of the relays that have one

    def to_dict(self, place: Place) -> dict[str, Any]:
        gaps = [asdict(gap) | place.degrees(gap.position_m) for gap in self.gaps]
        return asdict(self) | {"gaps": gaps, "chain": [asdict(hop) for hop in self.chain]}
