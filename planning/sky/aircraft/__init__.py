"""Aircraft types, and the true times that they take over a route."""
