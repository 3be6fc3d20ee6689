"""One way to write a MILP, and thin adapters that hand it to Gurobi or HiGHS."""
