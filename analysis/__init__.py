"""Measures, statistics, plots and reports, from the saved tables alone."""
