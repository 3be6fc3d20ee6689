"""The geometry that turns lines on a map into a network of sectors."""
