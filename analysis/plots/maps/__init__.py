"""Figures on the grid."""
