"""The smallest fleet that covers a share of an area."""

from collections.abc import Callable
from typing import Any

from optimizer import ChannelModel, Plan
from optimizer.planning import serves_its_pairs
from scenarios import Scenario, ScenarioError
from scenarios.errors import counted
from sim.evidence.service import DELIVERS
from sim.outputs.reports.coverage import share_text
from sim.roster.making import require_hours
from sim.simulation import Run, simulate
from sim.studies.fleets import Fleets, aircraft_text, fleet_text

Record = dict[str, Any]


def size_for_share(
    scenario: Scenario,
    target: float,
    *,
    max_uavs: int,
    jobs: int | None,
    progress: Callable[[int, int], None] | None,
    channel: ChannelModel | None,
    hours: float,
) -> tuple[Run, Record]:
    """The run of that fleet, or else of the best one; and what `size.json` holds."""
    require_hours(hours)
    if not scenario.coverage:
        raise ScenarioError(
            "--target-share needs an area. Add a [coverage] table, or use --target-mbps."
        )
    if not 0 < target <= 1:
        raise ScenarioError(f"--target-share {target:g}: use more than 0, up to 1 (0.95 is 95%).")
    fleets = Fleets(scenario, max_uavs, progress, channel, jobs)
    enough = fleets.smallest(lambda plan: _merit(plan) >= (True, target))
    plan = max(fleets.plans.values(), key=_merit) if enough is None else fleets.plans[enough]
    run = simulate(plan.scenario, plan, jobs=1 if jobs is None else jobs)
    aircraft = fleets.aircraft(hours)
    judged = run.summary()
    is_sound = (judged["verdict"], judged["network_finding"]) == ("agrees", DELIVERS)
    summary: Record = {
        "format_version": 1,
        "target_share": target,
        "uavs": enough,
        **({"aircraft": aircraft.get(enough), "hours": hours} if aircraft else {}),
        "confirmed": enough is not None and is_sound,
        "measured_share": judged["coverage"]["covered"]["empirical"],
        "fleets": [
            {
                "uavs": uavs,
                **({"aircraft": aircraft[uavs]} if aircraft else {}),
                "share": _merit(each)[1],
                "serves_pairs": serves_its_pairs(each),
            }
            for uavs, each in sorted(fleets.plans.items())
        ],
    }
    of_aircraft = aircraft_text(plan, aircraft.get(len(plan.positions_m)), hours)
    return run, summary | {"explanation": _described(summary, fleets, run) + of_aircraft}


def _merit(plan: Plan) -> tuple[bool, float]:
    return serves_its_pairs(plan), plan.coverage.share if plan.coverage else 0.0


def _outcome(plan: Plan, target: float) -> str:
    serves, share = _merit(plan)
    if not serves:
        return "does not give the pairs their rate"
    if share < target <= round(share, 3):
        return f"covers just under {100 * target:g}%"
    return f"covers {share_text(share)}"


def _described(summary: Record, fleets: Fleets, run: Run) -> str:
    plan, wanted, count = run.plan, summary["target_share"], summary["uavs"]
    target = f"{100 * wanted:g}%"
    if count is None:
        largest = counted(max([*fleets.plans, *fleets.serving_none]), "UAV")
        return (
            f"No fleet tried, up to {largest}, covers {target}. The best, with {fleet_text(plan)}, "
            f"{_outcome(plan, wanted)}."
        )
    text = f"It takes {fleet_text(plan)} to cover {target}" if count else "No UAV is needed"
    text += f": the plan {_outcome(plan, wanted)}, and the simulation "
    if summary["confirmed"]:
        text += "confirms it."
    else:
        text += f"does not confirm it. {run.summary()['explanation']}"
    if fewer := fleets.plans.get(count - 1):
        text += f" With one fewer, the best plan found {_outcome(fewer, wanted)}."
    return text
