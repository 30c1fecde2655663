"""Families that drive one algorithm, or the LP, towards its worst."""

from __future__ import annotations

import math

import numpy as np
from numpy.random import Generator

from smcc.harness_support import Ints

Built = tuple[Ints, Ints, int]  # times, capacities and the optimum


def ira_tight(rng: Generator, jobs: int, machines: int | None) -> Built:
    """N jobs of 1 and then k - 1 of N; only the first machine takes more than two.

    Every solution of the LP has nearly all the short jobs on the first machine. Step f fixes them
    there, and an adversarial step h adds two long ones: about 3N against N.
    """
    k = max(3, machines or 3)
    short = max(jobs - (k - 1), 2 * k)
    return np.repeat([1, short], [short, k - 1]), np.array([short + k - 1] + [2] * (k - 1)), short


def lpt_tight(rng: Generator, jobs: int, machines: int | None) -> Built:
    """One job of N and N of 1, on capacities [N, 1]. `lpt` leaves the long job with the short: 2N - 1."""
    short = max(jobs - 1, 2)
    return np.repeat([short, 1], [1, short]), np.array([short, 1]), short


def graham(rng: Generator, jobs: int, machines: int | None) -> Built:
    """Two jobs each of 2k - 1 down to k, and one more of k, uncapped. `lpt` gives 4k - 1 against 3k."""
    k = max(2, jobs // 2)
    return np.append(np.repeat(np.arange(2 * k - 1, k - 1, -1), 2), k), np.full(k, 2 * k + 1), 3 * k


def lp_gap(rng: Generator, jobs: int, machines: int | None) -> Built:
    """k + 1 jobs of k, uncapped. The optimum is 2k; the LP optimum is k + 1 and the longest job is k."""
    k = max(2, jobs - 1)
    return np.full(k + 1, k), np.full(k, k + 1), 2 * k


def window_tight(rng: Generator, jobs: int, machines: int | None) -> Built:
    """k - 1 jobs of N + 1 and N of 1, uncapped. The short jobs just miss L, so a long one joins them."""
    k = max(2, math.isqrt(jobs) // 2)
    short = max(jobs - (k - 1), 2)
    return np.repeat([short + 1, 1], [k - 1, short]), np.full(k, short + k - 1), short + 1
