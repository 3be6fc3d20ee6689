"""What a study's report holds."""
