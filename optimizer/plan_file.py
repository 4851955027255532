"""Reading `plan.json`, with every field checked."""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from optimizer.channel.models.rician import Logistic
from optimizer.checks.edits import clashes
from optimizer.checks.feasibility import require_fit
from optimizer.cover import Cover
from optimizer.plan import (
    FORMAT_VERSION,
    Bound,
    Link,
    Plan,
    Prices,
    Search,
    Step,
)
from optimizer.schedule import Schedule, Sending, Turn
from optimizer.terrain.relief import Passage, Relief
from optimizer.trip import Trip, Unlimited, Way
from scenarios import Scenario, ScenarioError
from scenarios.explain import explain
from scenarios.files import StrPath, stored_json
from scenarios.loading import from_stored
from scenarios.nodes import relay_name
from scenarios.place.terrain.ground import Ground
from scenarios.reading.text import read_text
from scenarios.scenario import with_ground, with_place

MAX_FILE_BYTES = 100_000_000
Positive = Annotated[float, Field(gt=0)]


class _Record(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


Path = Annotated[list[tuple[float, float, float]], Field(min_length=1)]
Minutes = Annotated[float, Field(ge=0, le=1e6)]


class _Way(_Record):
    out_m: Path
    wait_s: int = Field(ge=0, le=65_535)
    onward_m: Path
    back_m: Path

    def way(self) -> Way:
        out_m, onward_m, back_m = map(np.array, (self.out_m, self.onward_m, self.back_m))
        return Way(out_m=out_m, wait_s=self.wait_s, onward_m=onward_m, back_m=back_m)


class _Uav(_Record):
    id: str
    position_m: tuple[float, float, float]
    ground_m: float | None = None
    base: str | None = None
    out_min: Minutes | None = None
    back_min: Minutes | None = None
    hold_min: float | None = None
    way: _Way | None = None

    def trip(self) -> Trip | None:
        if (
            self.base is None
            or self.out_min is None
            or self.back_min is None
            or self.hold_min is None
        ):
            return None
        way = self.way.way() if self.way else None
        return Trip(self.base, self.out_min, self.back_min, self.hold_min, way)


class _Unlimited(_Record):
    rate_bps_hz: Positive
    unserved: int = 0
    advice: str = ""


class _Node(_Record):
    id: Any = None
    ground_m: float | None = None


class _Terrain(_Record):
    description: str = ""
    hidden_nodes: tuple[str, ...] = ()


class _Link(_Record):
    sender: str = Field(alias="from")
    receiver: str = Field(alias="to")
    pair: int
    bandwidth_fraction: Positive
    power_w: Positive
    rate_bps_hz: Positive
    diffraction_db: float | None = None
    clearance_m: float | None = None
    terrain_margin_db: float = 0.0


class _Sending(_Record):
    sender: str
    receiver: str
    pair: int
    rate_bps: Positive
    power_w: Positive
    snr_db: float
    sinr_db: float


class _Turn(_Record):
    share: Positive
    links: list[_Sending] = Field(min_length=1)
    slots: tuple[int, ...]

    def turn(self) -> Turn:
        return Turn(self.share, tuple(Sending(**dict(each)) for each in self.links), self.slots)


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

    def steps(self) -> tuple[Step, ...]:
        columns = self.trace.model_dump()
        rows = zip(*columns.values(), strict=False)
        return tuple(Step(**dict(zip(columns, row, strict=True))) for row in rows)


class _Plan(_Record):
    rate_bps_hz: Annotated[float, Field(ge=0)]
    uavs: list[_Uav]
    links: list[_Link]
    schedule: list[_Turn] = []
    unserved: tuple[int, ...] = ()
    search: _Search = _Search()
    allocation_gap: float | None = None
    prices: Prices | None = None
    logistic: Logistic | None = None
    warnings: tuple[str, ...] = ()
    bound: Bound | None = None
    channel_model: str | None = None
    scenario: dict[str, Any] | None = None
    nodes: list[_Node] = []
    terrain: _Terrain = _Terrain()
    without_aircraft: _Unlimited | None = None
    coverage: Cover | None = None


def load_plan(path: StrPath, scenario: Scenario | None = None) -> Plan:
    """Read the `plan.json` at `path`. A file from another tool may hold no scenario of its own,
    and `scenario` is then used.
    """
    return plan_from_json(read_text(path, "plan", MAX_FILE_BYTES).content, str(path), scenario)


def plan_from_json(
    text: str, origin: str, scenario: Scenario | None = None, ground: Ground | None = None
) -> Plan:
    """`ground` takes the place of the elevation files of the plan's own scenario."""
    data = stored_json(text, origin, FORMAT_VERSION, "Make the plan again.")
    try:
        plan = _checked_plan(_Plan.model_validate(data), scenario, ground)
    except ValidationError as error:
        raise ScenarioError(f"{origin}: not a whole plan: {explain(error, _Plan)}") from None
    except ScenarioError as error:
        raise ScenarioError(f"{origin}: {error}") from None
    return replace(plan, warnings=tuple(dict.fromkeys([*plan.warnings, *clashes(data, plan)])))


def schedule_from(turns: list[dict[str, Any]]) -> Schedule:
    """From each turn's `to_dict`."""
    return tuple(_Turn.model_validate(turn).turn() for turn in turns)


def _checked_plan(record: _Plan, scenario: Scenario | None, ground: Ground | None) -> Plan:
    if record.scenario is not None:
        scenario = with_ground(from_stored(record.scenario), ground)
    if scenario is None:
        raise ScenarioError("the plan holds no scenario. Name the one that it was made for.")
    positions_m = {uav.id: uav.position_m for uav in record.uavs}
    names = [relay_name(uav) for uav in range(len(record.uavs))]
    if set(positions_m) != set(names):
        raise ScenarioError(f"uavs has the ids {', '.join(positions_m)}; use U1 to {names[-1]}.")
    listed_m = np.reshape(list(positions_m.values()), (-1, 3))  # there may be none
    plan = Plan(
        scenario=with_place(scenario, scenario.place.reaching(listed_m)),
        rate_bps_hz=record.rate_bps_hz,
        positions_m=np.array([positions_m[name] for name in names]).reshape(-1, 3),
        links=tuple(Link(**link.model_dump(include=set(Link._fields))) for link in record.links),
        search=Search(**record.search.model_dump(exclude={"trace"}), trace=record.search.steps()),
        allocation_gap=record.allocation_gap,
        prices=record.prices,
        logistic=record.logistic,
        warnings=record.warnings,
        bound=record.bound,
        channel_model=record.channel_model,
        relief=_relief(record, scenario),
        schedule=tuple(each.turn() for each in record.schedule),
        unserved=record.unserved,
        trips={uav.id: trip for uav in record.uavs if (trip := uav.trip())},
        unlimited=Unlimited(**dict(record.without_aircraft)) if record.without_aircraft else None,
        coverage=record.coverage,
    )
    require_fit(plan, plan.scenario)
    return plan


def _relief(record: _Plan, scenario: Scenario) -> Relief:
    """Empty unless it is whole: a plan from another tool need not have it."""
    if not scenario.terrain:
        return Relief()
    nodes: list[_Uav | _Node] = [*record.uavs, *record.nodes]
    ground_m = {node.id: node.ground_m for node in nodes if node.ground_m is not None}
    passages = tuple(
        Passage(link.diffraction_db, link.clearance_m, link.terrain_margin_db)
        for link in record.links
        if link.diffraction_db is not None and link.clearance_m is not None
    )
    if set(ground_m) != set(scenario.nodes) or len(passages) < len(record.links):
        return Relief()
    return Relief(ground_m, passages, record.terrain.hidden_nodes, record.terrain.description)
