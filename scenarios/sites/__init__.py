"""From a list of sites, in CSV, GeoJSON or KML, to a scenario."""
