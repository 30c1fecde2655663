"""Lower bounds on the makespan that need no search."""
