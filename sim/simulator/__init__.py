"""The simulator: it sends a plan's traffic slot by slot through drawn fades, and counts."""
