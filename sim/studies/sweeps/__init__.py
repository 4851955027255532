"""A grid of runs that resumes, on local processes or on a Dask cluster."""
