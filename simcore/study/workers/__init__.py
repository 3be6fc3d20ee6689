"""Getting days simulated, by local processes or on a Dask cluster."""
