"""What a user's own channel model, and the settings of real links, cost the search and the plan."""

from typing import Any

import optimizer
from benchmarks.cases import BEST_KNOWN, load_case
from benchmarks.cases.papers_channel import Papers
from benchmarks.measure import heading, row

SETTINGS: dict[str, dict[str, Any]] = {
    "A cap of 7.4 bit/s/Hz": {"radio.max_efficiency_bps_hz": 7.4},
    "Antennas at 10 m": {"radio.antenna_height_m": 10},
    "Dipoles at both ends": {"radio.antenna": "dipole", "uavs.antenna": "dipole"},
    "Margins of 3 dB": {"channel.margin_db": 3, "channel.air_margin_db": 3},
    "Position error of 1 m": {"uavs.position_error_m": 1},
    "Position error of 10 m": {"uavs.position_error_m": 10},
    "Shadowing of 4 dB": {"channel.shadowing_db": 4},
}
CASES = ("paper", "corridor", "city")


def own_channel() -> None:
    """Each search is held against those on both sides of it: a shared machine's speed drifts."""
    heading("Case", "% of record", "Search (s)", "Against the built-in channel's")
    for case, known in BEST_KNOWN.items():
        scenario = load_case(case)
        before, plan, after = (
            optimizer.optimize(scenario, channel=channel) for channel in (None, Papers(), None)
        )
        seconds, share = plan.search.seconds, plan.rate_bps_hz / known["rate_bps_hz"]
        usual_s = (before.search.seconds + after.search.seconds) / 2
        row(case, f"{100 * share:.3f}", f"{seconds:.1f}", f"{seconds / usual_s:.0f}×")


def main() -> None:
    built_in = {case: optimizer.optimize(load_case(case)) for case in CASES}
    own_channel()
    print()
    heading("Setting", *(f"{case}: rate (%), search" for case in CASES))
    for name, overrides in SETTINGS.items():
        plans = [(optimizer.optimize(load_case(case, overrides)), built_in[case]) for case in CASES]
        row(
            name,
            *(
                f"{100 * plan.rate_bps_hz / base.rate_bps_hz:.1f}, "
                f"{plan.search.seconds / base.search.seconds:.1f}×"
                for plan, base in plans
            ),
        )
