"""Each link's budget in decibels, from its power to the SNR that sets its rate."""

import math
from typing import NamedTuple

import numpy as np

from optimizer import Link, Plan
from optimizer.channel.checked import NATS_PER_DB
from optimizer.channel.hover_margin import needed_margin
from optimizer.channel.planned import planned_fade
from optimizer.plan import ends_of, flying_ends, grouped_ends
from optimizer.terrain.relief import Passage
from sim.simulator.world.radio import World

NEGLIGIBLE_DB = 0.005


class Line(NamedTuple):
    """A term to add, or the total of all the terms above it."""

    label: str
    value_db: float
    unit: str = "dB"
    is_total: bool = False


def needed_snr_db(link: Link) -> float:
    """At which the capacity of the link's slice of the band is its rate."""
    nats = link.efficiency_bps_hz * math.log(2)
    return (nats + math.log(-math.expm1(-nats))) / NATS_PER_DB  # e^x - 1, without overflow


def budgets(plan: Plan, world: World | None) -> list[list[Line]]:
    """`world` is the plan's own. Without it, the losses that it would tell apart are one line."""
    margins_db = _channel_margins_db(plan, world) if world else [{} for _ in plan.links]
    return [_budget(plan, index, world, each) for index, each in enumerate(margins_db)]


def _budget(
    plan: Plan, index: int, world: World | None, margins_db: dict[str, float]
) -> list[Line]:
    settings = plan.scenario.channel
    link, radio = plan.links[index], plan.scenario.radio
    passage = plan._relief.passages[index] if plan._relief else Passage(0.0, 0.0)
    noise_dbm = radio.noise_dbm_per_hz + 10 * math.log10(
        link.bandwidth_fraction * radio.bandwidth_hz
    )
    lines = [Line("Power sent", 10 * math.log10(link.power_w) + 30, "dBm")]

    def lose(label: str, loss_db: float, always: bool = False) -> None:
        if always or abs(loss_db) >= NEGLIGIBLE_DB:
            lines.append(Line(label, -loss_db))

    def total_db() -> float:
        return sum(line.value_db for line in lines if not line.is_total)

    def total(label: str, unit: str = "dB") -> None:
        lines.append(Line(label, total_db(), unit, is_total=True))

    if world:
        ends = ends_of(link, *world.ends_m(link))
        lose("Path loss", -world.channel.among(None).log_gain(ends).item() / NATS_PER_DB, True)
    lose("Diffraction", passage.diffraction_db, always=bool(plan._relief))
    if world:
        total("Mean power received", "dBm")
    lose("Less the noise in its slice", noise_dbm, always=True)
    if world:
        total("Mean SNR")
    for label, margin_db in margins_db.items():
        lose(label, margin_db)
    lose("Shadowing margin", link.on_ground * settings.shadowing_db * settings.planned_deviations)
    lose("Your margin", settings.margin_db if link.on_ground else settings.air_margin_db)
    lose("Terrain margin", passage.terrain_margin_db)
    lose("SNR gap", radio.snr_gap_db)
    if not world:
        lose("Path loss, and margins for the channel", total_db() - needed_snr_db(link))
    elif (left_db := total_db() - needed_snr_db(link)) > 0:  # in a plan that was edited
        lose("Spare", left_db)
    else:
        lose("Missing: the rate is too high", left_db)
    lines.append(Line("Effective SNR", needed_snr_db(link), is_total=True))
    return lines


def _channel_margins_db(plan: Plan, world: World) -> list[dict[str, float]]:
    scenario, channel = plan.scenario, world.channel
    if channel.obstacles and scenario.terrain:
        channel = channel.among(channel.obstacles.with_margin(scenario.terrain.margin_m))
    fades = np.ones(len(plan.links))
    for chosen, ends in grouped_ends(plan.links, world.nodes_m):
        fades[chosen] = planned_fade(scenario, channel, ends)
    found_db = [{"Fading margin": -10 * math.log10(fade)} for fade in fades]
    if scenario.uavs.position_error_m:
        for link, margins_db in zip(plan.links, found_db, strict=True):
            ends = ends_of(link, *world.ends_m(link))
            margin = needed_margin(scenario, channel, ends, flying_ends(scenario, link))
            margins_db["Margin for position error"] = margin / NATS_PER_DB
    return found_db


def rounded(lines: list[Line]) -> list[Line]:
    """To two decimals, in such a way that the figures shown still add up."""
    shown, exact_db, shown_db = [], 0.0, 0.0
    last_term = max(place for place, line in enumerate(lines) if not line.is_total)
    for place, line in enumerate(lines):
        if not line.is_total:
            exact_db = lines[-1].value_db if place == last_term else exact_db + line.value_db
        term_db = round(exact_db, 2) - shown_db
        shown_db += term_db
        shown.append(line._replace(value_db=round(shown_db if line.is_total else term_db, 2) + 0))
    return shown
