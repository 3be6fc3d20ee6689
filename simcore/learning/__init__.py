"""Resubmission as a problem for reinforcement learning."""
