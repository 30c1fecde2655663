"""A search over small instances for the largest ratio of an algorithm's makespan to the proved optimum."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Iterator
from fractions import Fraction
from time import perf_counter
from typing import NamedTuple

import smcc
from smcc import Instance, SMCCError
from smcc.harness_support import check_whole, is_number, show

# The largest sizes that can be asked for, and those within which the search roams if none are.
MOST_JOBS, MOST_MACHINES = 40, 20
ROAM_JOBS, ROAM_MACHINES = 14, 5
MOST_TIME = 10_000
PATIENCE = 600

Shape = tuple[tuple[int, ...], tuple[int, ...]]  # times and capacities


class Record(NamedTuple):
    instance: Instance
    makespan: int
    optimum: int
    ratio: float

    @property
    def exact(self) -> Fraction:
        return Fraction(self.makespan, self.optimum)


class Judge:
    """Measures candidates."""

    def __init__(
        self, makespan_of: Callable[[Instance], int], applies: Callable[[Instance], bool] | None
    ) -> None:
        self.makespan_of, self.applies = makespan_of, applies

    def measure(self, shape: Shape, at_least: Fraction) -> Record | None:
        """The record of a candidate, unless it is no instance, is refused or falls short."""
        times, capacities = shape
        if not any(times) or min(times) < 0 or min(capacities) < 0 or sum(capacities) < len(times):
            return None
        instance = Instance(times, capacities)
        try:
            if self.applies is not None and not self.applies(instance):
                return None
            makespan = self.makespan_of(instance)
        except smcc.NotApplicableError:
            return None
        if makespan < at_least * int(smcc.lower_bound(instance)):
            return None
        optimum = int(smcc.solve(instance, time_limit=math.inf).makespan)
        return (
            Record(instance, makespan, optimum, makespan / optimum)
            if makespan >= at_least * optimum
            else None
        )


def search(
    makespan_of: Callable[[Instance], int],
    *,
    jobs: int | None = None,
    machines: int | None = None,
    seconds: float = 45,
    seed: int = 0,
    applies: Callable[[Instance], bool] | None = None,
    progress: Callable[[Record], object] | None = None,
) -> Record:
    """Climb from random instances for `seconds`, then shrink the worst one found.

    `jobs` and `machines` fix the size during the climb. `progress` gets each new record.
    """
    if jobs is not None:
        jobs = check_whole(jobs, "The number of jobs", 1, MOST_JOBS)
    if machines is not None:
        machines = check_whole(machines, "The number of machines", 1, MOST_MACHINES)
    if not (is_number(seconds) and 0 < seconds < math.inf):
        raise SMCCError(f"The search time is {show(seconds)}. Give a positive number of seconds.")
    smcc.solve([7, 5, 5, 4, 4, 3, 1], 3, machines=3, time_limit=math.inf)  # compile before the clock starts
    rng, judge, deadline = random.Random(seed), Judge(makespan_of, applies), perf_counter() + seconds
    best: Record | None = None
    shape, level, stale = _random_shape(rng, jobs, machines), Fraction(0), 0
    while True:
        candidate = _mutate(rng, shape, jobs, machines) if level else shape
        # A slightly lower ratio is let through, to cross plateaus.
        record = judge.measure(candidate, level * Fraction(1000 - rng.choice((0, 0, 0, 5)), 1000))
        stale += 1
        if record is not None:
            stale *= record.exact <= level
            shape, level = candidate, record.exact
            if best is None or level > best.exact:
                best = record
                if progress is not None:
                    progress(best)
        if perf_counter() > deadline:
            break
        if not level or stale > PATIENCE or (level == 1 and stale > 20):
            again = best is not None and best.ratio > 1 and rng.random() < 0.3
            shape = _shape_of(best) if best is not None and again else _random_shape(rng, jobs, machines)
            level, stale = Fraction(0), 0
    if best is None:
        raise SMCCError("The algorithm took none of the instances. Change the number of jobs or machines.")
    return shrink(judge, best)


def shrink(judge: Judge, record: Record) -> Record:
    """Take away jobs, machines, time and capacity while the ratio does not fall."""
    for _ in range(200):
        smaller = (judge.measure(shape, record.exact) for shape in _smaller(_shape_of(record)))
        if (found := next(filter(None, smaller), None)) is None:
            break
        record = found
    return record


def _shape_of(record: Record) -> Shape:
    return tuple(record.instance.times.tolist()), tuple(record.instance.capacities.tolist())


def _random_shape(rng: random.Random, jobs: int | None, machines: int | None) -> Shape:
    k = machines or rng.randint(2, ROAM_MACHINES)
    n = jobs or rng.randint(min(k + 1, ROAM_JOBS), max(ROAM_JOBS, 2 * k))
    high = rng.choice((4, 20, 100))
    capacities = [rng.choice((n, -(-n // k), -(-n // k) + 1))] * k
    if rng.random() < 0.5:
        capacities = [rng.randint(1, n) for _ in range(k)]
        capacities[rng.randrange(k)] += max(0, n - sum(capacities))
    return tuple(rng.randint(1, high) for _ in range(n)), tuple(capacities)


def _mutate(rng: random.Random, shape: Shape, jobs: int | None, machines: int | None) -> Shape:
    times, capacities = map(list, shape)
    for _ in range(rng.choice((1, 1, 2, 3))):
        job, other, machine = (
            rng.randrange(len(times)),
            rng.randrange(len(times)),
            rng.randrange(len(capacities)),
        )
        step = rng.choice((-1, 1)) * rng.choice((1, rng.randint(1, 1 + max(times) // 4)))
        match rng.randrange(11):
            case 0 | 1:
                times[job] += step
            case 2:
                times = [time + step * (time == times[job]) for time in times]
            case 3:
                times[job] = rng.choice((times[other], rng.randint(0, max(1, *times))))
            case 4:
                times[job], times[other] = times[other], times[job]
            case 5:
                times[job], times[other] = times[job] + step, times[other] - step
            case 6:
                capacities[machine] = rng.choice((capacities[machine] + 1, rng.randint(1, len(times))))
            case 7 if max(times) <= MOST_TIME // 2:
                times = [2 * time for time in times]
            case 8 if jobs is None and len(times) < ROAM_JOBS:
                times.insert(other, times[job])
                capacities = [m + (i == machine or m == max(capacities)) for i, m in enumerate(capacities)]
            case 9 if jobs is None and len(times) > 2:
                del times[job]
            case 10 if machines is None and len(capacities) < ROAM_MACHINES:
                capacities.append(capacities[machine])
                times += [max(times)] * (jobs is None and len(times) < ROAM_JOBS)
    return tuple(min(time, MOST_TIME) for time in times), tuple(min(m, len(times)) for m in capacities)


def _smaller(shape: Shape) -> Iterator[Shape]:
    times, capacities = shape
    fewer_jobs = [times[:job] + times[job + 1 :] for job in range(len(times))]
    fewer_machines = [
        capacities[:i] + capacities[i + 1 :] for i in range(len(capacities)) if len(capacities) > 1
    ]
    yield from (
        (t, m) for t in (*fewer_jobs, times) for m in (*fewer_machines, capacities) if (t, m) != shape
    )
    for divisor in {math.gcd(*times), 10, 3, 2} - {1}:
        yield tuple(time // divisor for time in times), capacities
    for value in set(times):
        yield tuple(time - (time == value) for time in times), capacities
    for i, capacity in enumerate(capacities):
        yield times, (*capacities[:i], capacity - 1, *capacities[i + 1 :])
