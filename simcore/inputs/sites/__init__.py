"""Where things are: vertiports, the grid laid over them, and restricted areas."""
