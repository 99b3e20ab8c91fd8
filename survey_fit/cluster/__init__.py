"""Dask clusters, and resumable jobs on them."""
