"""Searching a key, such as the demand, for the value at which a target is just met."""
