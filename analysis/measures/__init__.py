"""What one day's tables say about delay, fairness and load."""
