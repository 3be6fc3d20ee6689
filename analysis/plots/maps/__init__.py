"""Figures on a map of the airspace, be it a grid or corridors."""
