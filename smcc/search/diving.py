"""Bounds from the configuration LP, and schedules from diving in it."""

from __future__ import annotations

from collections.abc import Generator

import numpy as np

from smcc.problem import Ints
from smcc.search.configuration import ConfigurationLP
from smcc.search.first import first_schedule
from smcc.search.incumbent import Incumbent, Task
from smcc.search.knapsack import new_knapsack
from smcc.search.patterns import Patterns, heaviest, kinds_of, spare_weight
from smcc.search.walker import Walker

MOST_KINDS = 2500
PROOF = "configuration LP"


def configuration_search(incumbent: Incumbent, seed: int) -> Task:
    """Raise the bound to that of the LP, then dive for schedules."""
    kinds = kinds_of(incumbent.times, incumbent.caps)
    if len(kinds.times) > MOST_KINDS:
        return
    lp = ConfigurationLP(kinds)
    if not (yield from raise_bound(incumbent, lp)):
        return
    rng = np.random.default_rng(seed)
    limit, noise, pause = incumbent.bound, 0.0, 0.0
    while not incumbent.solved:
        yield from dive(incumbent, lp, limit, rng, noise)
        lp.restrict(kinds.counts, kinds.supply)
        limit, noise = int(rng.integers(incumbent.bound, max(incumbent.makespan, incumbent.bound + 1))), 0.4
        pause += 0.002
        yield pause


def raise_bound(incumbent: Incumbent, lp: ConfigurationLP) -> Generator[float | None, None, bool]:
    """Find the least limit that the LP does not refute, and say whether the LP fits there."""
    _add_schedule(lp, incumbent)
    high, stride = incumbent.makespan, 0
    while incumbent.bound < (high := min(high, incumbent.makespan)):
        limit = min(incumbent.bound + stride, (incumbent.bound + high) // 2)
        outcome = yield from lp.solve(limit)
        if outcome.refuted:
            incumbent.refute(limit, PROOF)
            incumbent.weights = outcome.weights
            yield from _stretch(incumbent, lp, outcome.weights, high)
            stride = max(2 * stride, (high - incumbent.bound) // 8)
        elif outcome.fits:
            high = limit
        else:
            return False
    return True


def _stretch(incumbent: Incumbent, lp: ConfigurationLP, weights: Ints, high: int) -> Task:
    """Refute as many limits below `high` as the same weights can."""
    kinds, stride = lp.kinds, 0
    while incumbent.bound < high:
        limit = min(incumbent.bound + stride, (incumbent.bound + high) // 2)
        sack = new_knapsack(kinds.times, kinds.counts * (weights > 0), weights, kinds.caps, limit, lp.cells)
        if sack is None:
            return
        ceilings = []
        for capacity in kinds.caps.tolist():
            ceilings.append((yield from heaviest(sack, capacity, 0))[2])
        if spare_weight(kinds, weights, ceilings) < 0:
            incumbent.refute(limit, PROOF)
            stride = 4 * stride + 1
        else:
            high = limit
        yield None


def _add_schedule(lp: ConfigurationLP, incumbent: Incumbent) -> None:
    kind = (-lp.kinds.times).searchsorted(-incumbent.times)
    sizes = np.bincount(incumbent.machines, minlength=len(incumbent.caps))
    patterns = Patterns(kind[incumbent.machines.argsort(kind="stable")], np.append(0, sizes.cumsum()))
    for host, capacity in enumerate(lp.kinds.caps):
        lp.add(patterns, host, np.flatnonzero((incumbent.caps == capacity) & (sizes > 0)))


def dive(
    incumbent: Incumbent, lp: ConfigurationLP, limit: int, rng: np.random.Generator, noise: float
) -> Task:
    """Fix the LP's most used patterns while it still fits; local search schedules what is left."""
    counts, supply = lp.kinds.counts.copy(), lp.kinds.supply.copy()
    job_ends, machine_ends = counts.cumsum(), supply.cumsum()
    machines = np.full(len(incumbent.times), -1, np.int64)
    next_try = len(incumbent.caps) // 2
    while limit < incumbent.makespan and (yield from lp.solve(limit)).fits:
        usage = lp.usage()
        likeliest = (-usage * (1 + noise * rng.random(len(usage)))).argsort()[: 1 + supply.sum() // 40]
        copies = (usage + 1e-6).astype(np.int64)
        if not copies.any():
            copies[likeliest] = usage[likeliest] > 0.5
            copies[likeliest[0]] = 1
        before = supply.sum()
        for column in np.repeat(np.arange(len(copies)), copies).tolist():
            if supply[host := lp.hosts[column]] == 0:
                continue
            for kind in lp.patterns[column].tolist():
                # The longest job left that is no longer than the pattern's.
                if counts[kind := kind + int((counts[kind:] > 0).argmax())]:
                    machines[job_ends[kind] - counts[kind]] = machine_ends[host] - supply[host]
                    counts[kind] -= 1
            supply[host] -= 1
        if supply.sum() in (0, before) or not counts.any():
            break
        lp.restrict(counts, supply)
        if supply.sum() <= next_try:
            next_try = supply.sum() * 2 // 3
            yield from _finish(incumbent, machines, limit, int(rng.integers(2**62)))
    yield from _finish(incumbent, machines, limit, int(rng.integers(2**62)))


def _finish(incumbent: Incumbent, fixed: Ints, limit: int, seed: int) -> Task:
    """Schedule the jobs that are not fixed on the machines that are still empty."""
    jobs = np.flatnonzero(fixed < 0)
    hosts = np.setdiff1d(np.arange(len(incumbent.caps)), fixed)
    times, caps = incumbent.times[jobs], incumbent.caps[hosts]
    if len(jobs) == 0:
        incumbent.offer(fixed)
    if len(jobs) == 0 or caps.sum() < len(jobs):
        return
    walker = Walker(times, caps, jobs, seed, depth=8)
    first_schedule(times, caps, np.arange(len(caps)), walker.machines, walker.arena, 0, 0)
    makespan = walker.level(1000 * len(jobs))
    walker.best[:] = walker.machines
    for _ in range(8 if len(caps) > 1 else 0):
        if makespan > limit:
            makespan = walker.walk(makespan, limit, 100_000 + 300 * len(jobs))
            yield None
    machines = fixed.copy()
    machines[jobs] = hosts[walker.best]
    incumbent.offer(machines)
