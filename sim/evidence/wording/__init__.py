"""The findings in plain words, and numbers as people read them."""


def rate_unit(bps: float) -> tuple[str, float]:
    """The unit that suits a rate, and its size in bit/s."""
    units = (("Gbit/s", 1e9), ("Mbit/s", 1e6), ("kbit/s", 1e3))
    return next((unit for unit in units if bps >= unit[1]), ("bit/s", 1.0))


def rate_text(bps: float) -> str:
    name, size = rate_unit(bps)
    return f"{bps / size:.4g} {name}"
