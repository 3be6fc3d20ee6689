"""Fair-CoPlan: the three steps of a round, and the shortcuts that solve them."""
