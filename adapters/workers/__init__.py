"""Where solves run: child processes, or a Dask cluster."""
