"""Searching for the highest demand that an airspace serves at a service level."""
