"""Exact ways to spare the solver. Each gives an optimum of the model in `formulations`."""
