"""The project's own solver, which docs/solver.md describes. `solver.run` is the way in.

Its parts take times and capacities in falling order, and no capacity 0.
"""
