"""Instances made from a schedule in which every machine has the same load, which is then the optimum."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from smcc.harness_support import Ints


def planted(rng: Generator, jobs: int, capacities: Ints, mean: int) -> tuple[Ints, int]:
    """Cut one load at random points for each machine. Return the shuffled times and that load."""
    if jobs == 0:
        return np.zeros(0, np.int64), 0
    # With fewer jobs than machines, each job is a whole load.
    counts = _counts(rng, jobs, capacities)
    counts = counts[counts > 0]
    load = mean * -(-jobs // len(counts))
    machine, ends = np.repeat(np.arange(len(counts)), counts), counts.cumsum()
    cuts = rng.integers(0, load, jobs, endpoint=True)
    cuts[ends - 1] = load
    times = np.diff(np.sort(cuts + load * machine), prepend=0)
    return rng.permutation(times), load


def hidden_schedule(rng: Generator, jobs: int, capacities: Ints) -> Ints:
    """A random assignment within the capacities."""
    return rng.permutation(np.repeat(np.arange(len(capacities)), _counts(rng, jobs, capacities)))


def _counts(rng: Generator, jobs: int, capacities: Ints) -> Ints:
    """How many jobs each machine gets: one, while they last, and then its share."""
    counts = np.zeros(len(capacities), np.int64)
    counts[np.flatnonzero(capacities)[:jobs]] = 1
    counts += _fill(rng, jobs - int(counts.sum()), np.minimum(capacities, jobs) - counts)
    return counts


def _fill(rng: Generator, jobs: int, room: Ints) -> Ints:
    """Spread the jobs over the machines in proportion to their room."""
    counts = room * jobs // max(1, int(room.sum()))
    counts[rng.permutation(np.flatnonzero(counts < room))[: jobs - int(counts.sum())]] += 1
    return counts


def triplets(rng: Generator, jobs: int, machines: int | None) -> tuple[Ints, Ints, int]:
    """Three jobs a machine, each between 250 and 500, adding up to 1000."""
    machines = max(1, round(jobs / 3))
    first = rng.integers(380, 491, machines)
    second = rng.integers(251, (1000 - first) // 2, endpoint=True)
    return rng.permutation(np.concatenate([first, second, 1000 - first - second])), np.full(machines, 3), 1000
