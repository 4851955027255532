"""The interactive map of a plan. Start at `page.py`."""
