"""The findings in plain words, and numbers as people read them."""

from collections.abc import Sequence

SMALLEST_PER_CENT = 1e-4  # as a share: 0.01%
MOST_LISTED = 6


def rate_unit(bps: float) -> tuple[str, float]:
    """The unit that suits a rate, and its size in bit/s."""
    units = (("Gbit/s", 1e9), ("Mbit/s", 1e6), ("kbit/s", 1e3))
    return next((unit for unit in units if bps >= unit[1]), ("bit/s", 1.0))


def rate_text(bps: float) -> str:
    name, size = rate_unit(bps)
    return f"{bps / size:.4g} {name}"


def power_text(value: float, digits: int = 3) -> str:
    """Such as 2.5e-7."""
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}" if int(exponent) else f"{float(mantissa):g}"


def share_text(share: float, digits: int = 3) -> str:
    """A probability or a share: in per cent, or as a plain power of ten where that is tiny."""
    if 0 < share < SMALLEST_PER_CENT:
        return power_text(share, digits)
    per_cent = float(f"{100 * share:.{digits}g}")
    return "over 99%" if share < 1 and per_cent == 100 else f"{per_cent:g}%"


def pairs_text(numbers: Sequence[int]) -> str:
    """Such as "pair 2", "pairs 2 and 5", or "40 pairs (2, 5, 6, ...)"."""
    *others, last = map(str, numbers)
    if len(numbers) > MOST_LISTED:
        return f"{len(numbers):,} pairs ({', '.join(others[:3])}, ...)"
    return f"pairs {', '.join(others)} and {last}" if others else f"pair {last}"


def pairs_are(numbers: Sequence[int]) -> str:
    return f"{pairs_text(numbers)} {'are' if len(numbers) > 1 else 'is'}"
