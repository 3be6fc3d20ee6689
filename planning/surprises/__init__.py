"""What is done to plans already filed, whichever planner made them."""
