"""From a file of sites to a scenario."""
