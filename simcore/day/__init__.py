"""One day, from its bookings through the SimPy processes to its tables."""
