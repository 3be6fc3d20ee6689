"""Routing many flights together, exactly, by putting prices on the places that they contest."""
