"""Instruments. They watch what an engine did, and change nothing."""
