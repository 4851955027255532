"""The files that a person reads: plots, tables and the HTML report."""
