"""Sweeping scenario keys over many days, on this machine's cores or on a Dask cluster."""

from faircoplan._packages import claim

# A worker's first import of ours is from here, and it searches the user's folder first.
claim()
