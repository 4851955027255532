"""What is said of an area: of a plan for it, of its run, and of any plan's coverage map."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from optimizer import Plan
from optimizer.coverage import Reception, counted_m, reception, unjoined
from scenarios import Scenario
from scenarios.place.area import Region
from sim.evidence.wording import rate_text
from sim.outputs.cells import Cells
from sim.outputs.tables import Table

Record = dict[str, Any]
SHOWN_GAPS = 5


def share_text(share: float) -> str:
    """Never 100% if there is a gap, nor 0% if there is something."""
    return f"{min(max(share, 0.001), 0.999) if 0 < share < 1 - 1e-9 else share:.1%}"


def size_text(size: float, is_track: bool) -> str:
    """Of so many metres of track, or square metres of area."""
    unit, per_large = ("m", 1e3) if is_track else ("m²", 1e6)
    if size >= (per_large if is_track else per_large / 100):
        return f"{float(f'{size / per_large:.3g}'):,g} k{unit}"
    return f"{size:,.0f} {unit}"


def _why_doubtful(scenario: Scenario) -> str:
    return "only by diffraction" if scenario.terrain else "only beyond the radio horizon"


def area_notes(plan: Plan) -> Iterator[str]:
    cover, area = plan.coverage, plan.scenario.coverage
    if not (cover and area):
        return
    whole = f"the {'track' if area.track else 'area'}'s {size_text(cover.size, bool(area.track))}"
    yield (
        f"Coverage: {share_text(cover.share)} of {whole}, and {share_text(cover.without_uavs)} "
        "without UAVs."
    )
    if cover.doubtful:
        yield (
            f"The doubtful part, which is reached {_why_doubtful(plan.scenario)}, is "
            f"{share_text(cover.doubtful)} of the whole."
        )
    if cover.share:
        yield f"Where it is covered, a lone radio gets {rate_text(cover.slowest_bps)} or more."


def _where(scenario: Scenario, point_m: Any) -> dict[str, str]:
    if degrees := scenario.place.degrees(point_m):
        return {"Latitude": f"{degrees['lat']:.5f}", "Longitude": f"{degrees['lon']:.5f}"}
    return {"East (m)": f"{point_m[0]:.0f}", "North (m)": f"{point_m[1]:.0f}"}


def area_tables(plan: Plan) -> list[Table]:
    """The relays' chains and the largest gaps, if there are any."""
    cover, area = plan.coverage, plan.scenario.coverage
    if not (cover and area):
        return []
    hops = [
        {
            "Relay": hop.relay,
            "Sends to": plan.scenario.nodes[hop.to].site or hop.to,
            "Margin (dB)": f"{hop.margin_db:.1f}",
            "In sight": "yes" if hop.in_sight else "NO",
            "Covered without it": share_text(hop.share_without),
        }
        for hop in cover.chain
    ]
    gaps = [
        {
            "Gap": str(number),
            **({} if gap.from_m is None else {"From (km)": f"{gap.from_m / 1e3:.2f}"}),
            "Size": size_text(gap.share * cover.size, bool(area.track)),
            **_where(plan.scenario, gap.position_m),
        }
        for number, gap in enumerate(cover.gaps[:SHOWN_GAPS], 1)
    ]
    tables = (("Chains to the base", hops, {0, 1}), ("Largest gaps", gaps, {0}))
    return [Table.of(title, rows, text) for title, rows, text in tables if rows]


def lost_tables(scenario: Scenario, summary: Record) -> list[Table]:
    """Where a run lost contact along a track, if it did."""
    rows = [
        {
            "Contact is lost at (km)": f"{lost['from_m'] / 1e3:.2f}",
            "For": size_text(lost["length_m"], is_track=True),
            "Slots in contact": f"{lost['contact']:.0%}",
            **_where(scenario, lost["position_m"]),
        }
        for lost in summary.get("coverage", {}).get("lost", ())
    ]
    return [Table.of("Lost contact", rows, ())] if rows else []


def map_summary(cells: Cells) -> Record:
    """What `coverage --json` prints, but for the files."""
    chains, found = cells.chains, cells.found
    scenario, team, known = chains.links.scenario, chains.links.team, ~np.isnan(found.margin_db)

    def shares(of: Reception, whole: int) -> Record:
        return {"share": of.covered.sum() / whole, "doubtful": of.doubtful.sum() / whole}

    area = scenario.coverage and reception(chains, counted_m(Region(scenario.coverage)))
    served = np.bincount(found.station[found.covered], minlength=chains.base + 1)
    return {
        "base": team.base.site or team.base.name,
        "antenna_height_m": team.antenna_height_m,
        "power_dbm": 10 * math.log10(team.power_w) + 30,
        "cell_m": cells.grid.cell_m,
        "rows": cells.grid.rows,
        "columns": cells.grid.columns,
        "map": shares(found, max(known.sum(), 1)) | {"size_m2": known.sum() * cells.grid.cell_m**2},
        **({"area": shares(area, len(area.margin_db))} if area else {}),
        "served_m2": dict(zip(chains.names, (served * cells.grid.cell_m**2).tolist(), strict=True)),
        "warnings": list(unjoined(chains)),
    }


def map_notes(scenario: Scenario, summary: Record) -> Iterator[str]:
    whole = summary["map"]
    yield (
        f"A radio of {summary['power_dbm']:.3g} dBm, {summary['antenna_height_m']:g} m up, reaches "
        f"{summary['base']} from {share_text(whole['share'])} of the map's "
        f"{size_text(whole['size_m2'], is_track=False)}, in cells of {summary['cell_m']:g} m."
    )
    if whole["doubtful"]:
        yield (
            f"The doubtful part, which is reached {_why_doubtful(scenario)}, is "
            f"{share_text(whole['doubtful'])} of the map."
        )
    if scenario.coverage:
        noun = "track" if scenario.coverage.track else "area"
        yield f"Of the plan's {noun}, {share_text(summary['area']['share'])} is covered."
