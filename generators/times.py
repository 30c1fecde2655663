"""Random times, in whole units."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from smcc import SMCCError
from smcc.harness_support import Ints


def uniform(rng: Generator, jobs: int, low: int, high: int) -> Ints:
    if low > high:
        raise SMCCError(f"low is {low} and high is {high}. Make low the smaller.")
    return rng.integers(low, high, jobs, endpoint=True)


def normal(rng: Generator, jobs: int, mean: int, deviation: int) -> Ints:
    return np.maximum(1, np.rint(rng.normal(mean, deviation, jobs))).astype(np.int64)


def exponential(rng: Generator, jobs: int, mean: int) -> Ints:
    return np.ceil(rng.exponential(mean, jobs)).astype(np.int64)


def heavy_tailed(rng: Generator, jobs: int) -> Ints:
    return np.minimum(100 * (1 + rng.pareto(1.5, jobs)), 1e9).astype(np.int64)


def few_values(rng: Generator, jobs: int, values: int) -> Ints:
    if not 1 <= values <= 991:
        raise SMCCError(f"values is {values}. Give 1 to 991, the number of times from 10 to 1000.")
    return rng.choice(10 + rng.choice(991, values, replace=False), jobs)


def zeros(rng: Generator, jobs: int) -> Ints:
    return rng.integers(10, 1001, jobs) * (rng.random(jobs) >= 0.3)


def clustered(rng: Generator, jobs: int) -> Ints:
    """Four sizes of job, from 100,000 to 600,000, and each job up to 999 longer than its size."""
    sizes = 1000 * (100 + rng.choice(501, 4, replace=False))
    return rng.choice(sizes, jobs) + rng.integers(0, 1000, jobs)


def few_long(rng: Generator, jobs: int) -> Ints:
    """A fifth of the jobs, but at most 50, take 10**12 or up to a tenth more. The others take below 1,000."""
    long = min(50, -(-jobs // 5))
    drawn = np.append(rng.integers(10**12, 11 * 10**11, long), rng.integers(1, 1000, jobs - long))
    return rng.permutation(drawn)
