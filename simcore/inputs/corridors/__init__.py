"""From lines as people draw them to a network of sectors."""
