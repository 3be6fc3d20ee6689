"""Where vertiports and requests come from: random processes and users' files."""
