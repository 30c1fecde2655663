"""All that is peculiar to numba, HiGHS and CP-SAT."""
