"""The map's layers of coverage: the fleet's and each station's, with the budget of every cell."""

import base64
import io
import math
from typing import Any

import numpy as np
from PIL import Image

from optimizer import Plan
from optimizer.channel import CheckedModel
from optimizer.coverage import Chains, Radios, Team, reception
from optimizer.plan import uav_label
from scenarios.arrays import Flags, Floats
from sim.outputs import cells as mapped

Record = dict[str, Any]
MOST_CELLS, LINKS = 40_000, 160_000  # a larger fleet has fewer cells, to keep the page small
STEPS_A_DB, RATE_DIGITS = 10, 3


def layer(plan: Plan, channel: CheckedModel, team: Team) -> Record:
    chains, box_m = mapped.chains_of(plan, channel, team), mapped.usual_box_m(plan, channel, team)
    stations = range(chains.base + 1)
    grid = mapped.Grid.over(box_m, mapped.cell_for(box_m, min(LINKS // len(stations), MOST_CELLS)))
    spots = chains.links.spots(grid.centres_m())
    known = ~np.isnan(spots.points_m[:, 2])
    base = team.base.site or team.base.name
    names = [*(uav_label(plan.scenario, relay) for relay in range(chains.base)), base]

    def drawn(title: str, among: list[int]) -> Record:
        cells = mapped.Cells(grid, chains, reception(chains, grid.centres_m(), among=among))
        Image.fromarray(cells.pixels(math.inf)).save(png := io.BytesIO(), "PNG")
        rates_bps, rate = np.unique(_rounded(cells.found.rate_bps), return_inverse=True)
        return {
            "title": title,
            "stations": among,
            "url": f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}",
            "rates": rates_bps.tolist(),
            "rate": _packed(rate),
            "doubtful": _packed(cells.found.doubtful),
        }

    power_dbm = 10 * math.log10(team.power_w) + 30
    return {
        "team": f"of {power_dbm:.3g} dBm, {team.antenna_height_m:g} m up, that reaches {base}",
        "shown": bool(plan.coverage),
        "grid": {key.removesuffix("_m"): value for key, value in grid._asdict().items()},
        "known": _packed(known),
        "stations": [
            {
                "name": names[station],
                "at": chains.station(station).points_m[0, :2].tolist(),
                "joined": bool(chains.tree.joined[station]),
                "terms": _terms(chains, station, spots, known),
            }
            for station in stations
        ],
        "layers": [
            drawn("the whole fleet", list(chains.onward_db)),
            *(drawn(f"{names[station]} alone", [station]) for station in stations),
        ],
    }


def _terms(chains: Chains, station: int, spots: Radios, known: Flags) -> list[tuple[str, Any]]:
    """The lines of each cell's budget that are ever other than nothing."""
    terms_db = chains.links.budget_db(spots.at(known), chains.station(station))
    steps = {label: np.rint(STEPS_A_DB * term_db) for label, term_db in terms_db.items()}
    # So that the figures shown add up to the margin, and keep its sign.
    steps["Path loss"] += np.floor(STEPS_A_DB * sum(terms_db.values())) - sum(steps.values())
    found: list[tuple[str, Any]] = []
    for label, own in steps.items():
        everywhere = np.full(len(known), np.ravel(own)[0])
        everywhere[known] = own
        if everywhere.any() or not found:
            found.append((label, _packed(everywhere)))
    return found


def _rounded(rates_bps: Floats) -> Floats:
    units = 10 ** (np.floor(np.log10(rates_bps.astype(float).clip(1e-9))) + 1 - RATE_DIGITS)
    return np.rint(rates_bps / units) * units


def _packed(values: np.ndarray) -> int | str:
    """Whole numbers, as the page's script reads them: one for all cells, or 16 bits for each."""
    if (values == values[0]).all():
        return int(values[0])
    return base64.b64encode(values.astype("<i2").tobytes()).decode()
