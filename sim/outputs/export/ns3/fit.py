"""Whether ns-3's 802.11n can stand for a plan's radio, and what it leaves out."""

from collections.abc import Iterator

from scenarios import Scenario, ScenarioError
from scenarios.modes import BUILT_IN
from scenarios.scenario import require_pairs

TABLE = "wifi-20"
WIDTH_HZ = BUILT_IN[TABLE].bandwidth_hz
MOST_WIDTH_RATIO = 4  # between Wi-Fi's band and that of the paper's radio, either way
# The fastest mode of one 802.11n stream has 72.2 Mbit/s on the air, and that of 802.11ac 86.7.
FASTEST_RANGE_BPS = (5e6, 87e6)
LEAST_SNR_DB = -2  # that a data sheet of Wi-Fi could claim for its slowest mode
# SeqTsHeader needs 12 bytes, and a Wi-Fi frame has room for 2,268 after UDP's and IP's headers.
PACKET_RANGE_BYTES = (12, 2268)


def require_wifi(scenario: Scenario) -> None:
    require_pairs(scenario, "ns-3")
    if reason := why_not_wifi(scenario):
        raise ScenarioError(
            f"{reason}, and ns-3's Wi-Fi cannot stand for that: it is 802.11n at 20 MHz, with one "
            f"stream. `uavrelay run` simulates this radio. For Wi-Fi, plan again with "
            f"--set radio.access=tdma --set radio.modes={TABLE}."
        )


def why_not_wifi(scenario: Scenario) -> str | None:
    radio = scenario.radio
    width = f"radio.bandwidth_hz = {radio.bandwidth_hz:g} is the width of the plan's band"
    if not radio.takes_turns:
        is_near = 1 / MOST_WIDTH_RATIO <= radio.bandwidth_hz / WIDTH_HZ <= MOST_WIDTH_RATIO
        return None if is_near else width
    if isinstance(radio.modes, str):
        other = f'radio.modes = "{radio.modes}" is {BUILT_IN[radio.modes].description}'
        return None if radio.modes == TABLE else other
    modes, (low_bps, high_bps) = radio.mode_table, FASTEST_RANGE_BPS
    if radio.bandwidth_hz != WIDTH_HZ:
        return width
    if not low_bps <= modes.rates_bps[-1] <= high_bps:
        return f"The fastest of radio.modes has rate_bps = {modes.rates_bps[-1]:g}"
    if min(modes.snrs_db) < LEAST_SNR_DB:
        return f"One of radio.modes works at an SNR of {min(modes.snrs_db):.3g} dB"
    return None


def require_size(scenario: Scenario, most_radios: int, remedy: str) -> None:
    if (radios := scenario.nodes.radios) > most_radios:
        raise ScenarioError(
            f"The plan has {radios:,} radios, counting sites and relays, and the limit is "
            f"{most_radios}. {remedy}"
        )


def packet_bytes(scenario: Scenario) -> int:
    return min(max(scenario.traffic.packet_bytes, PACKET_RANGE_BYTES[0]), PACKET_RANGE_BYTES[1])


def differences(scenario: Scenario) -> Iterator[str]:
    """A warning for each part of the scenario that ns-3 is not given as it is."""
    radio, traffic = scenario.radio, scenario.traffic
    if not radio.takes_turns and radio.bandwidth_hz != WIDTH_HZ:
        yield (
            f"The plan's band is {radio.bandwidth_hz / 1e6:g} MHz wide and Wi-Fi's is 20, so their "
            "rates are not those of the same spectrum. To compare like with like, plan with "
            "radio.bandwidth_hz = 20e6."
        )
    if radio.takes_turns and radio.modes != TABLE:
        yield (
            "ns-3 uses its own 802.11n modes at full power, and not the rates, thresholds and "
            f'back-offs of radio.modes. Those of radio.modes = "{TABLE}" are the same as ns-3\'s.'
        )
    if packet_bytes(scenario) != traffic.packet_bytes:
        yield (
            f"traffic.packet_bytes = {traffic.packet_bytes:,} does not suit a Wi-Fi frame, so "
            f"ns-3 sends packets of {packet_bytes(scenario):,} bytes."
        )
    if traffic.model == "trace":
        yield "ns-3 is not given the packets of traffic.trace. It sends at a constant rate."
    left_out = {
        "hover error": scenario.simulation.hover_sigma_m,
        "map error": scenario.map_error_m,
        "failures": scenario.events,
    }
    if present := [name for name, setting in left_out.items() if setting]:
        yield f"ns-3 is not given the scenario's {' or '.join(present)}, so it may carry more."
