"""A plan from a file lacks its user's channel model, and may have lost its elevation files.

Others stand in for them. Parts of a run are worked out in the world that was
planned for, and those would quietly adapt to a stand-in that is different.
"""

from collections.abc import Callable
from dataclasses import replace

from optimizer import ChannelModel, Plan
from optimizer.channel import model_for
from optimizer.checks import misfit_db
from scenarios import Scenario, ScenarioError
from scenarios.errors import shown
from scenarios.loading import require_ground, with_overrides
from scenarios.scenario import with_place
from scenarios.unused import uses_load
from sim.records.run import RunRecord
from sim.simulator.network.timeline import replans

SAME_WORLD_DB = 0.02


def find_ground(
    plan: Plan,
    files: list[str] | None = None,
    stored: Callable[[], RunRecord | None] = lambda: None,
    simulated: Scenario | None = None,
) -> Plan:
    """The plan with the first ground that is to be had: that of the `files` that a user names, of
    its own files, of a `stored` run of the same place, or of the scenario that is `simulated`."""
    scenario = plan.scenario
    if files and not scenario.terrain:
        raise ScenarioError(
            f"--terrain {files[0]}: this plan was made for flat ground, and its links may not work "
            "there. Add [terrain] to its scenario, and plan again."
        )
    if files:
        require_ground(scenario := with_overrides(scenario, {"terrain.file": files}))
    place = scenario.place
    if place.lost_files and (run := stored()):
        place = place.sharing(run.plan.scenario.place)
    if place.lost_files and simulated:
        place = place.with_ground(simulated.place.ground)
    return replace(
        plan, scenario=with_place(scenario, place.reaching(plan.positions_m) if files else place)
    )


def planned_world_needs(
    scenario: Scenario, predicts_as_planned: bool, may_replan: bool
) -> list[str]:
    """The parts of a run that need the world that was planned for."""
    needs = {
        "traffic.load (give each pair its rate_bps instead)": uses_load(scenario),
        "the new plan after a failure": may_replan and bool(replans(scenario)),
        "the prediction as planned": predicts_as_planned,
    }
    return [need for need in needs if needs[need]]


def with_stand_ins(
    plan: Plan, simulated: Scenario, channel: ChannelModel | None, needs: list[str]
) -> Plan:
    """Refuses if there are `needs`, and the plan's links show that a stand-in is not its own."""
    doubts, is_renamed = [], False
    if lost := plan.scenario.place.lost_files:
        doubts.append(f"The plan's elevation file, {lost}, is gone: put it back, or use --terrain.")
        plan = find_ground(plan, simulated=simulated)
    if plan.channel_model and plan.channel is None:
        doubts.append(
            f"The plan was made with the channel model {shown(plan.channel_model)}, and a file "
            "keeps only its name. Give it with --channel MODULE:NAME, or channel= in Python."
        )
        if channel is None:
            raise ScenarioError(doubts[-1])
        given = model_for(plan.scenario, channel)
        is_renamed = given.name != plan.channel_model
        if is_renamed and not needs:
            return plan
        plan = replace(plan, _channel=given)
    if doubts and needs and (is_renamed or misfit_db(plan) > SAME_WORLD_DB):
        raise ScenarioError(
            f"The world that is simulated is not the one that was planned for, which is needed "
            f"for {' and '.join(needs)}. {' '.join(doubts)} To try a plan in another world, make "
            "it and simulate it in one Python program."
        )
    return plan
