"""Users' files of sites, zones, packets and flights, read into what a scenario or a study needs."""
