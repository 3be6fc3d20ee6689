"""Routing many flights together, exactly, by branch-and-price."""
