"""Schedules from the configuration LP: fix the patterns that it uses most, and solve it again."""

from __future__ import annotations

import numpy as np

from smcc.auto.construction import first_schedule
from smcc.auto.exact.configuration_bound import raise_bound
from smcc.auto.exact.configuration_lp import ConfigurationLP
from smcc.auto.exact.patterns import kinds_of
from smcc.auto.incumbent import Incumbent, Task
from smcc.auto.local.walker import Walker
from smcc.model.problem import Ints

MOST_KINDS = 2500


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
    makespan = walker.descend(1000 * len(jobs))
    walker.best[:] = walker.machines
    for _ in range(8 if len(caps) > 1 else 0):
        if makespan > limit:
            makespan = walker.walk(makespan, limit, 100_000 + 300 * len(jobs))
            yield None
    machines = fixed.copy()
    machines[jobs] = hosts[walker.best]
    incumbent.offer(machines)
