"""From elevation files to the ground under a scenario. Start at `reader.py`."""
