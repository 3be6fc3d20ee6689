"""Sweeping scenario keys over many days, on this machine's cores or on a Dask cluster."""
