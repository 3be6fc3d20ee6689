"""Speed measurements. Run them all with `python -m benchmarks`."""
