"""How a slice of an exact search ends, when it asks whether some schedule keeps within a limit."""

UNDECIDED, FEASIBLE, INFEASIBLE = 0, 1, 2
