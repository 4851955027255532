"""Where a scenario is."""
