"""A plan for other programs: GIS layers, tables and missions."""
