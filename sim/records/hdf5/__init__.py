"""HDF5 files that xarray opens."""
