"""Brute force, a schedule checker and small random instances. None of it uses the code under test."""

import os
import random
from functools import cache
from pathlib import Path

import pytest

DATA = Path(os.environ.get("SMCC_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the folder of real workloads is absent")


def brute_force(times, capacities):
    """The optimum, by trying every job on every machine."""
    times = sorted(times.tolist() if hasattr(times, "tolist") else times, reverse=True)

    @cache
    def best(job, machines):
        if job == len(times):
            return max(load for load, _ in machines)
        return min(
            best(job + 1, tuple(sorted((*machines[:i], (load + times[job], room - 1), *machines[i + 1 :]))))
            for i, (load, room) in enumerate(machines)
            if room and (load, room) not in machines[:i]
        )

    return best(0, tuple(sorted((0, min(int(m), len(times))) for m in capacities)))


def checked_makespan(times, capacities, assignment):
    """The makespan of `assignment`, which must be a schedule."""
    times = times.tolist() if hasattr(times, "tolist") else times
    groups = [[] for _ in capacities]
    for time, machine in zip(times, assignment, strict=True):
        assert 0 <= machine < len(groups)
        groups[machine].append(time)
    assert all(len(group) <= capacity for group, capacity in zip(groups, capacities, strict=True))
    return max(map(sum, groups))


def small_case(rng, max_jobs=9, max_machines=4):
    """(times, capacities), with zeros, ties, times of 1e12, capacity 0 and no jobs among them."""
    n, k = rng.randint(0, max_jobs), rng.randint(1, max_machines)
    if rng.random() < 0.6:
        n = max(n, rng.randint(0, max_jobs))
    draw = rng.choice(
        [
            lambda: rng.randint(0, 3),
            lambda: rng.randint(1, 20),
            lambda: rng.randint(1, 100),
            lambda: rng.randint(50, 100),
            lambda: 6 * rng.randint(0, 12),
            lambda: int(2 ** rng.uniform(0, 10)),
            lambda: rng.randint(0, 10**12),
            lambda: rng.choice([0, 1, 10**12, 10**12 + rng.randint(0, 9)]),
        ]
    )
    kind = rng.randrange(6)
    if kind == 0:
        capacities = [n] * k
    elif kind == 1:
        capacities = [n // k + (i < n % k) for i in range(k)]
    elif kind == 2:
        capacities = [-(-n // k) + rng.randint(0, 1)] * k
    else:
        capacities = [0] * k
        weights = [rng.random() ** 2 + 1e-9 for _ in range(k)]
        for machine in rng.choices(range(k), weights, k=n + rng.choice([0, 0, 1, 2, 5])):
            capacities[machine] += 1
    return [draw() for _ in range(n)], capacities


def small_cases(count, seed=0, **sizes):
    rng = random.Random(seed)
    return [small_case(rng, **sizes) for _ in range(count)]
