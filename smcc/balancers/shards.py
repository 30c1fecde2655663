"""Tests across shards. The split depends on the set of tests and their durations, and on nothing else."""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Iterable

import smcc

# Weights are whole ticks, since a sum of floats would depend on the order of collection.
TICKS_A_SECOND = 1_000_000
# The solver is not even imported if the greedy is within one part in so many of the bound.
CLOSE_PARTS = 1000
# It gets only so many of the longest jobs, which it splits in well under a second without compiled code.
MOST_JOBS_TO_SOLVE = 400


def weigh(tests: Iterable[str], durations: dict[str, float]) -> dict[str, int]:
    """The ticks of each test. An unknown one weighs the mean of the known, or else a second."""
    tests = set(tests)
    known = {test: max(1, round(durations[test] * TICKS_A_SECOND)) for test in tests & durations.keys()}
    mean = sum(known.values()) // len(known) if known else TICKS_A_SECOND
    return {test: known.get(test, mean) for test in tests}


def split(jobs: dict[str, int], shards: int) -> dict[str, int]:
    """The shard of each job, counted from 0, given its ticks."""
    names = sorted(sorted(jobs), key=jobs.__getitem__, reverse=True)
    ticks = [jobs[name] for name in names]
    if len(names) <= shards:
        return {name: shard for shard, name in enumerate(names)}
    longest, placed = _finish_greedily(ticks, [], shards)
    bound = max(ticks[0], -(-sum(ticks) // shards))
    if longest - bound > bound // CLOSE_PARTS and ticks[0] > ticks[-1] and shards < MOST_JOBS_TO_SOLVE:
        start = smcc.solve(ticks[:MOST_JOBS_TO_SOLVE], machines=shards, effort="quick").assignment.tolist()
        longest, placed = min((longest, placed), _finish_greedily(ticks, start, shards))
    return dict(zip(names, placed, strict=True))


def _finish_greedily(ticks: list[int], start: list[int], shards: int) -> tuple[int, list[int]]:
    """Give each job after those of `start` to the lightest shard. Return the longest shard's ticks too."""
    loads: Counter[int] = Counter()
    for shard, job in zip(start, ticks, strict=False):
        loads[shard] += job
    heap, placed = sorted((loads[shard], shard) for shard in range(shards)), list(start)
    for job in ticks[len(start) :]:
        load, shard = heap[0]
        heapq.heapreplace(heap, (load + job, shard))
        placed.append(shard)
    return max(heap)[0], placed
