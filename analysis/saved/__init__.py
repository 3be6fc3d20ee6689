"""The saved forms of runs and studies."""
