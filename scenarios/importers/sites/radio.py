"""What `import --radio` writes: a built-in radio's keys, and what its table leaves to the user."""

import textwrap
from collections.abc import Mapping
from typing import Any

from scenarios.errors import ScenarioError, shown
from scenarios.explain import did_you_mean
from scenarios.modes import BUILT_IN, BuiltIn
from scenarios.scenario import Scenario

COMMENT_COLUMNS = 80


def radio_settings(name: str, sets: Mapping[str, Any]) -> dict[str, Any]:
    """The keys that `--radio NAME` stands for. `sets` holds those of --set, which come later."""
    if name not in BUILT_IN:
        raise ScenarioError(
            f"--radio {shown(name)}: no built-in radio has this name."
            f"{did_you_mean(name, BUILT_IN)} The names are {', '.join(BUILT_IN)}."
        )
    for key in ("radio", "radio.modes"):
        if key in sets:
            raise ScenarioError(
                f"--set {key} would replace the modes of --radio {name}. Give one of the two."
            )
    return {
        "radio.access": "tdma",
        "radio.modes": name,
        "radio.bandwidth_hz": BUILT_IN[name].bandwidth_hz,
        "radio.direct_links": True,
    }


def table_in_use(scenario: Scenario) -> BuiltIn | None:
    radio = scenario.radio
    return BUILT_IN[radio.modes] if radio.takes_turns and isinstance(radio.modes, str) else None


def reminders(scenario: Scenario) -> list[str]:
    """A request for those of the powers, noise and carrier that still have the paper's values."""
    uavs, radio, channel = scenario.uavs, scenario.radio, scenario.channel
    defaults = []
    if uavs.power_w is None and uavs.power_dbm is None:
        defaults.append(f"uavs.power_w ({uavs.powers_w[0]:g} W)")
    if radio.source_power_w is None and radio.source_power_dbm is None:
        defaults.append(f"radio.source_power_w ({radio.power_w:.2g} W)")
    if "noise_dbm_per_hz" not in radio.model_fields_set:
        defaults.append(f"radio.noise_dbm_per_hz ({radio.noise_dbm_per_hz:g})")
    if channel.carrier_hz is None and channel.reference_gain_db is None:
        defaults.append("channel.carrier_hz (a loss as at 750 MHz)")
    if not defaults:
        return []
    return [
        "A table of modes gives no power, noise or carrier. Set your radio's own, or these "
        f"defaults hold: {', '.join(defaults)}."
    ]


def radio_comment(scenario: Scenario) -> str:
    """The lines that head [radio]; none without a built-in table."""
    if not (table := table_in_use(scenario)):
        return ""
    about = f"{table.description}. {table.source}. snr_gap_db does not apply to modes."
    return "".join(
        f"# {line}\n"
        for paragraph in (about, *reminders(scenario))
        for line in textwrap.wrap(paragraph, COMMENT_COLUMNS - 2)
    )
