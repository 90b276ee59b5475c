"""Where tasks run: in a pool of processes, or on a Dask cluster."""
