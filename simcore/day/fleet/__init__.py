"""Aircraft that must come back, and the passengers who wait for them. Planners see neither."""
