"""Positions in users' files, and the flat map on which they are drawn."""
