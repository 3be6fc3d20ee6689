"""The airspace, the flight database and the planners. No clock and no files."""
