"""One module an algorithm.

Each has `run(problem, control, **options) -> Solution` for plain instances, or `run_general` with the same
arguments for a `GeneralProblem`, or both.
"""
