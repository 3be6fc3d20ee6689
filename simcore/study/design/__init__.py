"""From a study file to the points that it sweeps."""
