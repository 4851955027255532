"""Keys that are set, but have no effect beside the scenario's other keys."""

from collections.abc import Iterator, Sequence

from pydantic import BaseModel

from scenarios.aircraft import Aircraft
from scenarios.errors import listed
from scenarios.scenario import Scenario
from scenarios.schema import TERRAIN_DEFAULTS, Optimizer, Simulation, Traffic

UNUSED = "Set but not used:"
NO_PAIRS = "there are no pairs"
GIBBS = ("igs-bcd-published", "gibbs")
METHODS_BY_KEY = {
    "stop_gap": ("igs-bcd",),
    "init": ("igs-bcd", "igs-bcd-published", "bcd", "bcd-multistart", "gibbs"),
    "cell_m": GIBBS,
    "gibbs_mu": GIBBS,
    "gibbs_neighbours": GIBBS,
    "gibbs_random_cells": GIBBS,
    "gibbs_iterations": GIBBS,
    "gibbs_start": GIBBS,
    "gibbs_return": ("igs-bcd-published",),
    "random_placements": ("random",),
    "starts": ("bcd-multistart",),
    "start_radius_m": ("bcd-multistart",),
}
GENERATED = ("constant", "poisson", "on-off")
TRAFFIC_BY_KEY = {
    "traffic.load": GENERATED,
    "traffic.packet_bytes": GENERATED,
    "pairs.rate_bps": GENERATED,
    "traffic.on_s": ("on-off",),
    "traffic.off_s": ("on-off",),
    "traffic.trace": ("trace",),
    "traffic.addresses": ("trace",),
}
SOURCE_POWER = ("source_power_w", "source_power_dbm")
FOR_PLANNING = (  # a plan's links have their own powers and rates
    *(f"optimizer.{key}" for key in Optimizer.model_fields),
    *(f"{table}.{key}" for table in ("radio", "pairs") for key in SOURCE_POWER),
    *(f"aircraft.{key}" for key in Aircraft.model_fields),
    "radio.reuse",
    "radio.direct_links",
    "uavs.power_w",
    "uavs.power_dbm",
    "channel.quantile",
    "channel.logistic",
    "channel.margin_db",
    "channel.air_margin_db",
    "terrain.margin_m",
)
Rule = tuple[Sequence[str], str]  # keys, and why they are not used


def unused_keys(
    scenario: Scenario, in_own_channel: bool, even_default: bool = False
) -> dict[str, str]:
    """The keys that have no effect, each with the reason. `in_own_channel` if a user's model
    replaces the scenario's, and `even_default` to list keys that were not set too."""
    rules = [
        *_of_an_area(scenario),
        *_of_traffic(scenario),
        *_of_the_channel(scenario, in_own_channel),
        *_of_the_search(scenario, in_own_channel),
        *_of_the_radio(scenario),
        *_of_the_nodes(scenario),
    ]
    found: dict[str, str] = {}
    for keys, reason in rules:
        for key in keys:
            for name in _set_values(scenario, key, even_default):
                found.setdefault(name, reason)
    if scenario.events and not scenario.pairs:
        found["events"] = NO_PAIRS
    if scenario.bases and not scenario.aircraft:
        found["bases"] = "there is no [aircraft]"
    return found | _late_replans(scenario)


def without_bound(scenario: Scenario, own_model: str | None) -> list[str]:
    """The circumstances, if any, in which the upper bound's proof does not hold. It rests on the
    shape of the paper's channel, on flat ground, and on the airspace."""
    if scenario.radio.takes_turns:  # its bound rests on the fastest mode alone
        return []
    model = own_model or scenario.channel.model
    circumstances = {
        f"in the channel model {model}": own_model or model != "rician",
        "over terrain": scenario.terrain,
        "with a mast": scenario.nodes.masts,
        "with an antenna pattern": scenario.antennas.have_pattern,
    }
    return [words for words, applies in circumstances.items() if applies]


def uses_load(scenario: Scenario) -> bool:
    """Whether some pair's packet rate is a share of its predicted rate."""
    return scenario.traffic.model in GENERATED and not all(pair.rate_bps for pair in scenario.pairs)


def too_late_keys(scenario: Scenario, planned: Scenario) -> dict[str, str]:
    """The keys that only planning reads and that differ from a finished plan's, with why."""
    found = {}
    for key in FOR_PLANNING:
        before = _set_values(planned, key, even_default=True)
        for name, value in _set_values(scenario, key).items():
            if value != before.get(name):
                found[name] = "the plan was made already"
    return found


def unused_warnings(reasons: dict[str, str]) -> list[str]:
    return [
        f"{UNUSED} {listed(key for key in reasons if reasons[key] == reason)}, since {reason}."
        for reason in dict.fromkeys(reasons.values())
    ]


def _of_an_area(scenario: Scenario) -> Iterator[Rule]:
    if scenario.pairs:
        return
    read = {"effort", "time_limit_s", "replications", "hover_sigma_m"}
    tables: dict[str, type[BaseModel]] = {
        "optimizer": Optimizer,
        "simulation": Simulation,
        "traffic": Traffic,
    }
    keys = [f"{name}.{key}" for name in tables for key in tables[name].model_fields.keys() - read]
    yield sorted([*keys, "coverage.pair_rate_bps", "radio.reuse"]), NO_PAIRS


def _of_traffic(scenario: Scenario) -> Iterator[Rule]:
    model = scenario.traffic.model
    keys = [key for key, models in TRAFFIC_BY_KEY.items() if model not in models]
    yield keys, f'traffic.model = "{model}"'
    if not uses_load(scenario):
        yield ["traffic.load"], "every pair has its own rate_bps"
    if not scenario.simulation.hover_sigma_m:
        yield ["simulation.hover_time_s"], "simulation.hover_sigma_m = 0"


def _of_the_channel(scenario: Scenario, in_own_channel: bool) -> Iterator[Rule]:
    channel = scenario.channel
    if in_own_channel:
        keys = ["model", "reference_gain_db", "path_loss_exponent"]
        if not scenario.terrain:
            keys.append("carrier_hz")
        if channel.quantile != "logistic":
            keys += ["rician_k_db", "environment"]
        yield [f"channel.{key}" for key in keys], "your own channel model is used"
    if channel.model != "rician":
        yield ["channel.path_loss_exponent"], f'channel.model = "{channel.model}" has its own'
    # The paper's methods search with the curve, whatever the quantile.
    may_need_it = scenario.optimizer.method != "igs-bcd" and not scenario.uavs.is_placed
    if channel.quantile != "logistic" and not may_need_it:
        yield ["channel.logistic"], f'channel.quantile = "{channel.quantile}"'
    if not channel.shadowing_db:
        yield ["channel.availability"], "channel.shadowing_db = 0"


def _of_the_search(scenario: Scenario, in_own_channel: bool) -> Iterator[Rule]:
    settings, uavs = scenario.optimizer, scenario.uavs
    can_bound = not without_bound(scenario, "of your own" if in_own_channel else None)
    if settings.bound_effort and not can_bound:
        yield ["optimizer.bound_effort"], "this plan has no upper bound"
    if not (settings.bound_effort and can_bound):
        yield ["optimizer.stop_gap"], "this plan has no upper bound"

    keys = [key for key, methods in METHODS_BY_KEY.items() if settings.method not in methods]
    reason = f'optimizer.method = "{settings.method}"'
    if settings.method == "igs-bcd" and settings.allocator != "sca":
        keys.append("bcd_tolerance")
    if uavs.is_placed:
        keys, reason = [*METHODS_BY_KEY, "method", "bcd_tolerance"], "every relay's place is given"
        if settings.allocator in (None, "native"):
            keys.append("time_limit_s")
    shortens_the_bound = can_bound and settings.bound_effort and settings.effort < 1
    if (uavs.is_placed or settings.method != "igs-bcd") and not shortens_the_bound:
        keys.append("effort")
    yield [f"optimizer.{key}" for key in keys], reason


def _of_the_radio(scenario: Scenario) -> Iterator[Rule]:
    keys = ["radio.modes", "radio.reuse", "radio.direct_links"]
    if scenario.radio.takes_turns:
        keys = ["radio.snr_gap_db", "radio.max_efficiency_bps_hz", "optimizer.stop_gap"]
    yield keys, f'radio.access = "{scenario.radio.access}"'


def _of_the_nodes(scenario: Scenario) -> Iterator[Rule]:
    pairs, uavs = scenario.pairs, scenario.uavs
    area = scenario.coverage
    if not area and all(pair.source_power_w or pair.source_power_dbm is not None for pair in pairs):
        yield [f"radio.{key}" for key in SOURCE_POWER], "every pair has its own"
    heights_m = [m for pair in pairs for m in (pair.source_height_m, pair.destination_height_m)]
    if None not in heights_m and not (area and area.base_height_m is None):
        yield ["radio.antenna_height_m"], f"every {'site' if area else 'pair'} has its own"
    if not scenario.no_fly_zones and not scenario.zones_known_within:
        yield ["uavs.zone_margin_m"], "there are no no_fly_zones"
    if uavs.count == 1:
        apart = [] if scenario.aircraft else ["uavs.min_separation_m"]  # or from its relief
        yield [*apart, "channel.air_margin_db"], "uavs.count = 1"
    if not scenario.nodes.uavs:
        keys = ["altitude_m", "min_separation_m", "zone_margin_m", "position_error_m"]
        hover = ["simulation.hover_sigma_m", "simulation.hover_time_s"]
        why = "every relay is a mast" if uavs.count else "uavs.count = 0"
        yield [*(f"uavs.{key}" for key in keys), *hover], why


def _late_replans(scenario: Scenario) -> dict[str, str]:
    end_s = scenario.simulation.slots * scenario.simulation.slot_s
    return {
        f"events[{place}].replan_after_s": f"the run ends at {end_s:g} s"
        for place, event in enumerate(scenario.events, 1)
        if event.replan_after_s is not None and event.at_s + event.replan_after_s >= end_s
    }


def _set_values(scenario: Scenario, key: str, even_default: bool = False) -> dict[str, object]:
    """The values set for a key, by its full name. A key of the pairs has one for each pair."""
    name, _, field = key.partition(".")
    tables = {name: getattr(scenario, name)}
    if name == "pairs":
        tables = {f"pairs[{place}]": pair for place, pair in enumerate(scenario.pairs, 1)}
    implied = {"hover_sigma_m": scenario.uavs.position_error_m}
    if scenario.terrain:
        implied |= TERRAIN_DEFAULTS.get(name, {})
    return {
        f"{label}.{field}": getattr(table, field)
        for label, table in tables.items()
        if table and (even_default or _is_set(table, field, implied))
    }


def _is_set(table: BaseModel, field: str, implied: dict[str, float]) -> bool:
    """A stored scenario spells out every default, and there only another value counts."""
    fields, value = type(table).model_fields, getattr(table, field)
    if value is None or field in implied:
        return value is not None and bool(value != implied[field])
    with_defaults = {key for key in fields if fields[key].default is not None}
    is_spelled_out = with_defaults <= table.model_fields_set
    is_written = field in table.model_fields_set and not is_spelled_out
    return value != fields[field].default or is_written
