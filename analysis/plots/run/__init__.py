"""Charts of one simulated day."""
