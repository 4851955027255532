"""A plan from a file lacks its user's channel model, and may have lost its map.

Those that are simulated stand in for them. Parts of a run are worked out in the world that was
planned for, and those would quietly adapt to a stand-in that is different.
"""

from dataclasses import replace

from optimizer import ChannelModel, Plan
from optimizer.channel.kinds import model_for
from optimizer.checks.link_budget import misfit_db
from scenarios import Scenario, ScenarioError
from scenarios.errors import shown
from scenarios.scenario import holding
from scenarios.unused import uses_load
from sim.simulator.network.timeline import replans

SAME_WORLD_DB = 0.02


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
    if plan.scenario.terrain and plan.scenario.lacks_its_map and simulated.ground:
        doubts.append(f"The plan's map, {plan.scenario.terrain.label}, is gone: put it back.")
        plan = replace(plan, scenario=holding(plan.scenario, simulated.ground))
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
