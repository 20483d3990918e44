"""A grid in, tasks on a Dask cluster out."""
