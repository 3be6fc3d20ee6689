"""Who wants to go where, and when: trips, and the random processes that make them."""
