"""What decides a day: its keys, its plug-ins and its random streams."""
