"""A calibration in words, and its files."""

import textwrap
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from scenarios.files import json_text, write_text
from scenarios.schema import EXPONENT_RANGE, MAX_SHADOWING_DB, REFERENCE_GAIN_RANGE_DB
from sim.evidence.wording import share_text
from sim.plots.calibration import fit_and_tail
from sim.plots.style import render
from sim.reports.page import Table, write_images
from sim.studies.calibration import Calibration

FILES = ("calibration.json", "channel.toml", "calibration.png")
HEAVY_TAIL = 2  # times the outage asked for
FLOOR_SHARE = 0.02  # of the samples, all at the very lowest reading


def headline(found: Calibration) -> list[str]:
    fit, unit = found.fit, "dB" if found.log.is_calibrated else "dBm"
    low = len(found.log.distance_m) - len(found.distance_m)
    left_out = (
        f" {low:,} more, below {found.min_height_m:g} m, are left out as take-off and landing."
        if low
        else ""
    )
    return [
        f"Fit: exponent {fit.path_loss_exponent:.2f}, {fit.reference_gain_db:.1f} {unit} at 1 m, "
        f"and shadowing of {fit.shadowing_db:.1f} dB, from {len(found.distance_m):,} samples."
        + left_out,
        f"Test: with each {'flight' if found.by_flights else 'stretch'} held out in turn, "
        f"{share_text(found.held_out_outage(found.outage), 2)} of samples fall below the fitted "
        f"{share_text(found.outage)} level.",
    ]


def fold_table(found: Calibration) -> Table:
    rows = [
        [
            fold["name"],
            f"{fold['samples']:,}",
            f"{fold['path_loss_exponent']:.2f}",
            f"{fold['shadowing_db']:.2f}",
            share_text(fold["outage"], 2),
        ]
        for fold in found.summary()["held_out"]
    ]
    headings = ["Held out", "Samples", "Exponent (the rest)", "Shadowing (dB)", "Below the level"]
    return Table("Held out", headings, rows, {0})


def cannot_tell(found: Calibration) -> list[str]:
    near_m, from_m, to_m, far_m = np.quantile(found.distance_m, [0, 0.05, 0.95, 1])
    gain = (
        "The true gain: the power is uncalibrated, so reference_gain_db is as if 0 dBm were sent. "
        "Give the sender's power, in the band that the reading covers, with --tx-power-dbm."
    )
    return [
        *[gain] * (not found.log.is_calibrated),
        "The Rician factor κ: that needs readings faster than the fades, so rician_k_db is not "
        "fitted. Any fading that the readings hold is counted as shadowing.",
        f"Distances outside {near_m:,.0f} to {far_m:,.0f} m; nine samples in ten lie from "
        f"{from_m:,.0f} to {to_m:,.0f} m. Nor other ground, or links between UAVs.",
    ]


def warnings(found: Calibration) -> Iterator[str]:
    yield from found.log.warnings
    fit, (from_m, to_m) = found.fit, np.quantile(found.distance_m, [0.05, 0.95])
    if fit.path_loss_exponent in EXPONENT_RANGE:
        yield (
            f"The best exponent is outside {EXPONENT_RANGE[0]:g} to {EXPONENT_RANGE[1]:g}, and is "
            f"held at {fit.path_loss_exponent:g}. Check the columns: distance alone does not "
            "explain this log, as with a directional antenna."
        )
    if to_m < 2 * from_m:
        yield "Most distances are within a factor of two, so the exponent is poorly known."
    if (held_out := found.held_out_outage(found.outage)) > HEAVY_TAIL * found.outage:
        yield (
            f"Held-out samples fall below the fitted level {held_out / found.outage:.2g} times as "
            "often as they should. Add channel.margin_db to plans that use this fit."
        )
    if (at_floor := (found.gain_db == found.gain_db.min()).sum()) > max(
        FLOOR_SHARE * len(found.gain_db), 5
    ):
        yield (
            f"{at_floor:,} readings are all the lowest one. If that is the receiver's floor, the "
            "signal was weaker there, and the fit is too hopeful."
        )
    for key, value in _out_of_range(found).items():
        yield f"{key} = {value:.1f} is past a scenario's limit, and is left out of channel.toml."


def _out_of_range(found: Calibration) -> dict[str, float]:
    ranges = {"reference_gain_db": REFERENCE_GAIN_RANGE_DB, "shadowing_db": (0, MAX_SHADOWING_DB)}
    values = found.fit._asdict()
    return {
        key: values[key] for key, (low, high) in ranges.items() if not low <= values[key] <= high
    }


def channel_toml(found: Calibration) -> str:
    comments = [
        f"Fitted to {len(found.distance_m):,} samples of a flight log, which cannot tell:",
        *(
            line
            for each in cannot_tell(found)
            for line in textwrap.wrap(f"- {each}", 96, subsequent_indent="  ")
        ),
    ]
    remarks = (
        {} if found.log.is_calibrated else {"reference_gain_db": "  # uncalibrated: correct it"}
    )
    keys = [
        f"{key} = {round(value, 3)}{remarks.get(key, '')}"
        for key, value in found.fit._asdict().items()
        if key not in _out_of_range(found)
    ]
    return "\n".join([*(f"# {line}" for line in comments), "[channel]", *keys, ""])


def write_calibration(found: Calibration, folder: Path) -> dict[str, Any]:
    """Returns what `calibration.json` holds."""
    summary = found.summary() | {
        "understood": found.log.understood,
        "cannot_tell": cannot_tell(found),
        "warnings": list(warnings(found)),
    }
    images = render({FILES[2]: partial(fit_and_tail, found)})
    write_text(folder / FILES[0], json_text(summary))
    write_text(folder / FILES[1], channel_toml(found))
    write_images(images, folder)
    return summary
