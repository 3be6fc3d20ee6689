"""A run's flights in the formats of other tools. Each module turns a run into a file's text."""
