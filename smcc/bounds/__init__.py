"""Lower bounds on the makespan, and on the number of machines."""
