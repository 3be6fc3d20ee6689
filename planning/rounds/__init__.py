"""What any planner is given in a round, and what is kept of its work."""
