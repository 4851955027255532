"""What the ground does to a link. Start at `obstacles.py`."""
