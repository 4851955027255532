"""Who flies when, so that a plan's stations are kept for hours. Start at `making.py`."""
