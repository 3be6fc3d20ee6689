"""Charts across the days of a study."""
