"""Benchmarks of the simulator and of whole runs."""
