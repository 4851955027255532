"""A plan for other programs: map layers, tables and missions."""
