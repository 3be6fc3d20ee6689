"""Estimates across many days."""
