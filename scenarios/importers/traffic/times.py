"""A trace's times: counts from the start of the run, Unix times, or the readings of a clock."""

import re
import warnings
from datetime import UTC, datetime, timedelta

import numpy as np

from scenarios.arrays import Floats
from scenarios.errors import ScenarioError, shown
from scenarios.reading.numbers import Numbers
from scenarios.reading.table import Row, Table, plain

HEADING = re.compile(
    r"(?:frame|wscol|rel|relative|abs|absolute|utc|unix|epoch|arrival)*"
    r"(?:time|times|timestamp|datetime|epoch|seconds|ts|t)(?:epoch|relative|utc|unix)?"
    r"(s|sec|secs|seconds|ms|msec|millis|milliseconds|us|usec|μs|microseconds|ns|nanoseconds)?"
)
UNITS_S = {"s": 1.0, "m": 1e-3, "u": 1e-6, "μ": 1e-6, "n": 1e-9}
CLOCK = re.compile(
    r"(?P<date>.*?)[ T]?(?<!\d)(?P<first>\d\d?):(?P<second>\d\d)(?::(?P<third>\d\d))?"
    r"(?P<fraction>[.,]\d+)? ?(?P<half>[AaPp][Mm]\b)? ?(?P<zone>.*)"
)
EPOCH_FROM_S = 1e8  # 1973
DAY_S = 86_400


def read_times(
    table: Table, column: int, numbers: Numbers, duration_s: float
) -> tuple[Floats, list[str]]:
    """Seconds from the start of the run, and a note if that is the first packet."""
    if CLOCK.fullmatch(table.rows[0].cells[column]):
        times_s, kind = _clock_s(table, column), "those of a clock"
    else:
        unit_s = _unit_s(table.header[column])
        counts = np.array([numbers.read(row, column) for row in table.rows])
        if counts.min() < 0 or counts.max() > 1e20:
            row = table.rows[counts.argmin() if counts.min() < 0 else counts.argmax()]
            problem = "is out of range. Use seconds from the start of the run."
            raise table.error(row, column, problem)
        if counts.min() * (unit_s or 1) < max(EPOCH_FROM_S, duration_s):
            return counts * (unit_s or 1), []
        # Any date from 1973 to 5138 is in one thousandfold range, which gives away the unit.
        unit_s = unit_s or 1e-3 ** min(int(np.log10(counts.min() / EPOCH_FROM_S) // 3), 3)
        name = {0: "s", 3: "ms", 6: "µs", 9: "ns"}[round(-np.log10(unit_s))]
        times_s, kind = (counts - counts.min()) * unit_s, f"Unix times in {name}"
    first = table.rows[times_s.argmin()].cells[column]
    note = f"The trace's times are {kind}, so they count from its first packet, at {first}."
    return (times_s - times_s.min()).round(6), [note]


def _unit_s(heading: str) -> float | None:
    match = HEADING.fullmatch(plain(heading))
    if not (unit := match and match[1]):
        return None
    return 1e-6 if unit.startswith("micro") else UNITS_S[unit[0]]


def _clock_s(table: Table, column: int) -> Floats:
    readings = [_reading(table, row, column) for row in table.rows]
    times_s = np.array([time_s for _, time_s in readings])
    days = {day: row for (day, _), row in zip(readings, table.rows, strict=True)}
    if len(days) == 1:
        has_date = bool(next(iter(days))[0])
        return times_s if has_date else np.unwrap(times_s, period=DAY_S)  # past midnight
    starts_s = [
        {day: _midnight_s(table, row, column, *day, day_first) for day, row in days.items()}
        for day_first in (False, True)
    ]
    if starts_s[0] != starts_s[1] or len({zone for _, zone in days if zone.isalpha()}) > 1:
        dates = shown([" ".join(day).strip() for day in days][:2])
        raise ScenarioError(
            f"{table.origin}: the dates {dates} are ambiguous. Write times like "
            "2031-04-05 10:00:00.1+01:00, or as Unix times."
        )
    first_s = min(starts_s[0].values())
    return times_s + [starts_s[0][day] - first_s for day, _ in readings]


def _reading(table: Table, row: Row, column: int) -> tuple[tuple[str, str], float]:
    """The date with its time zone, and the seconds since its midnight."""
    match = CLOCK.fullmatch(row.cells[column])
    parts = [int(match[key]) for key in ("first", "second", "third") if match[key]] if match else []
    is_whole = match and (match["third"] or match["date"] or match["fraction"])
    if not (match and is_whole) or max(parts[1:]) > 60:
        raise table.error(row, column, "is not a time like the others. Write it like 10:00:00.35.")
    # A spreadsheet shows a time with tenths as 00:00.3, in minutes and seconds.
    hours, minutes, seconds = [0, *parts][-3:] if match["fraction"] else [*parts, 0][:3]
    if match["half"]:
        hours = hours % 12 + (12 if match["half"].upper() == "PM" else 0)
    fraction_s = float("0." + match["fraction"][1:]) if match["fraction"] else 0.0
    day = match["date"].strip(" ,"), match["zone"]
    return day, 3600 * hours + 60 * minutes + seconds + fraction_s


def _midnight_s(
    table: Table, row: Row, column: int, date: str, zone: str, day_first: bool
) -> float:
    from dateutil.parser import parse

    try:
        if of_year := re.fullmatch(r"(\d{4})/(\d{3})", date):
            start = datetime(int(of_year[1]), 1, 1) + timedelta(int(of_year[2]) - 1)
            date = f"{start:%Y-%m-%d}"
        day_first = (day_first or "." in date) and not date[:4].isdecimal()
        with warnings.catch_warnings(action="ignore"):  # of a zone's name, which all rows share
            start = parse(f"{date} 00:00 {zone}", dayfirst=day_first)
    except (ValueError, OverflowError):
        problem = "has no date. Write it like 2031-04-05 10:00:00.1."
        raise table.error(row, column, problem) from None
    return start.replace(tzinfo=start.tzinfo or UTC).timestamp()
