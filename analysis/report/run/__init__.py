"""What a run's report holds."""
