"""The ways to reach Dask workers. Dask itself is imported late, while local workers are starting."""
