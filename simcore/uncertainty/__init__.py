"""Scenario keys that are drawn anew for each day, from the distributions in [uncertain]."""
