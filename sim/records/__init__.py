"""What runs, sweeps and comparisons found: the data that files, plots and reports are made of."""
