"""Parameter sweeps and multi-starts, on local processes or a Dask cluster."""
