"""Results as xarray, Zarr and tables."""
