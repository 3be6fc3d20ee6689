"""faircoplan."""
