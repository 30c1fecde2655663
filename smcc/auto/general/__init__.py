"""The engine for instances with rules, a matrix or speeds. Here a job is a bundle of `GeneralProblem`."""
