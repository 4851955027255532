"""`plan.json`: writing it, and reading it back with every field checked."""

import json
from dataclasses import asdict
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

import scenarios
from optimizer.channel import Logistic
from optimizer.compiled import Floats
from optimizer.feasibility import require_fit
from optimizer.plan import Bound, Link, Plan, Prices, Search, Step, node_positions_m, site_names
from scenarios import Scenario, ScenarioError
from scenarios.errors import require_format
from scenarios.explain import explain
from scenarios.files import StrPath, json_text, write_text
from scenarios.reading.text import read_text

FORMAT_VERSION = 1
MAX_FILE_BYTES = 100_000_000
LINK_KEYS = ("from", "to", "pair", "bandwidth_fraction", "power_w", "rate_bps_hz")
Positive = Annotated[float, Field(gt=0)]


class _Record(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class _Uav(_Record):
    id: str
    position_m: tuple[float, float, float]


class _Link(_Record):
    sender: str = Field(alias="from")
    receiver: str = Field(alias="to")
    pair: int
    bandwidth_fraction: Positive
    power_w: Positive
    rate_bps_hz: Positive


class _Trace(_Record):
    seconds: list[float] = []
    solves: list[int] = []
    phase: list[str] = []
    rate_bps_hz: list[float] = []
    best_bps_hz: list[float] = []
    failed_solves: list[int] = []


class _Search(_Record):
    method: str = "unknown"
    seconds: float = 0.0
    solves: int = 0
    failed_solves: int = 0
    cut_short: str | None = None
    trace: _Trace = _Trace()


class _Plan(_Record):
    rate_bps_hz: Positive
    uavs: list[_Uav] = Field(min_length=1)
    links: list[_Link]
    search: _Search = _Search()
    allocation_gap: float | None = None
    prices: Prices | None = None
    logistic: Logistic | None = None
    warnings: tuple[str, ...] = ()
    bound: Bound | None = None
    scenario: dict[str, Any] | None = None


def plan_to_dict(plan: Plan) -> dict[str, Any]:
    trace = {name: [getattr(step, name) for step in plan.search.trace] for name in Step._fields}
    return {
        "format_version": FORMAT_VERSION,
        "rate_bps_hz": plan.rate_bps_hz,
        "upper_bound_bps_hz": plan.upper_bound_bps_hz,
        "allocation_gap": plan.allocation_gap,
        "warnings": list(plan.warnings),
        "uavs": [_uav(plan, uav) for uav in range(len(plan.positions_m))],
        "links": [dict(zip(LINK_KEYS, link, strict=True)) for link in plan.links],
        "prices": plan.prices and asdict(plan.prices),
        "sensitivity": plan.prices and plan.prices.gains(),
        "logistic": plan.logistic,
        **({"nodes": _nodes(plan)} if plan.scenario.origin else {}),
        "search": vars(plan.search) | {"trace": trace},
        "bound": plan.bound and asdict(plan.bound),
        "scenario": plan.scenario.to_dict(),
    }


def _on_map(plan: Plan, position_m: Floats) -> dict[str, float]:
    origin = plan.scenario.origin
    return dict(zip(("lat", "lon"), origin.to_degrees(position_m), strict=True)) if origin else {}


def _uav(plan: Plan, uav: int) -> dict[str, Any]:
    position_m = plan.positions_m[uav]
    return {"id": f"U{uav + 1}", "position_m": position_m.tolist(), **_on_map(plan, position_m)}


def _nodes(plan: Plan) -> list[dict[str, Any]]:
    names = site_names(plan.scenario)
    return [
        {
            "id": node,
            "name": names.get(node),
            "position_m": point_m.tolist(),
            **_on_map(plan, point_m),
        }
        for node, point_m in node_positions_m(plan.scenario, plan.positions_m).items()
        if node[0] != "U"
    ]


def save_plan(plan: Plan, path: StrPath) -> None:
    write_text(path, json_text(plan_to_dict(plan)))


def load_plan(path: StrPath, scenario: Scenario | None = None) -> Plan:
    """Read a `plan.json`. `scenario` stands in if the file, made by another tool, holds none."""
    return plan_from_json(read_text(path, "plan", MAX_FILE_BYTES).content, str(path), scenario)


def plan_from_json(text: str, origin: str, scenario: Scenario | None = None) -> Plan:
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ScenarioError(f"{origin}: not valid JSON: {error}. Make the plan again.") from None
    require_format(
        data.get("format_version") if isinstance(data, dict) else None, FORMAT_VERSION, origin
    )
    try:
        return _checked_plan(_Plan.model_validate(data), scenario)
    except ValidationError as error:
        raise ScenarioError(f"{origin}: not a whole plan: {explain(error, _Plan)}") from None
    except ScenarioError as error:
        raise ScenarioError(f"{origin}: {error}") from None


def _checked_plan(record: _Plan, scenario: Scenario | None) -> Plan:
    if record.scenario is not None:
        scenario = scenarios.from_dict(record.scenario)
    if scenario is None:
        raise ScenarioError("the plan holds no scenario. Name the one that it was made for.")
    positions_m = {uav.id: uav.position_m for uav in record.uavs}
    names = [f"U{uav}" for uav in range(1, len(record.uavs) + 1)]
    if set(positions_m) != set(names):
        raise ScenarioError(f"uavs has the ids {', '.join(positions_m)}; use U1 to {names[-1]}.")
    trace = tuple(map(Step, *vars(record.search.trace).values()))
    plan = Plan(
        scenario,
        record.rate_bps_hz,
        np.array([positions_m[name] for name in names]),
        tuple(Link(**vars(link)) for link in record.links),
        Search(**record.search.model_dump(exclude={"trace"}), trace=trace),
        record.allocation_gap,
        record.prices,
        record.logistic,
        record.warnings,
        record.bound,
    )
    require_fit(plan, scenario)
    return plan
