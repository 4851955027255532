"""Missions for autopilots. Start at `flights.py`."""
