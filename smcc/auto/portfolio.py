"""How the parts of the search take turns: by counted work, or by the clock."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from queue import SimpleQueue
from threading import Event, Thread
from time import perf_counter

import numpy as np

from smcc.algorithms.subset_sums import MOST_TO_MEET, meet_in_the_middle
from smcc.auto.exact.branching import branch_and_bound, lift_bound
from smcc.auto.incumbent import Incumbent, Task
from smcc.auto.loading import exact_parts_ready
from smcc.auto.local.walker import Walker
from smcc.model.control import Control, available_cores
from smcc.model.problem import Ints

# Work is counted in units of a few nanoseconds.
SLICE = 500_000
WORK_A_MACHINE = 5000
MOST_WORK = 500_000_000
NORMAL_DEPTH = 11
# Above this many jobs the exact methods have no chance in reasonable time, and memory is slow.
LARGE = 20_000


def improve(incumbent: Incumbent, control: Control) -> Ints:
    """Search as `control` allows, and return the best schedule with its other loads evened out too."""
    n = len(incumbent.times)
    if control.time_limit is None:
        _spend_work(incumbent, control.seed)
    else:
        _spend_time(incumbent, control, reserve=1e-7 * n)
    walker = Walker(incumbent.times, incumbent.caps, incumbent.machines, control.seed, NORMAL_DEPTH)
    slices = 1 if n > LARGE or control.remaining() < 0.05 else 8
    incumbent.offer(walker.machines, walker.level(min(2000 * n, slices * SLICE)))
    return walker.machines


def local_search(incumbent: Incumbent, walker: Walker, work: int) -> Task:
    """Descend while that helps, then walk. A better schedule from elsewhere moves the walk there."""
    known, stalls = incumbent.makespan, 0
    while stalls < 3:
        makespan = walker.level(work)
        stalls = 3 if walker.rested else 0 if makespan < known else stalls + 1
        known = makespan
        incumbent.offer(walker.machines, makespan)
        yield None
    while True:
        if incumbent.makespan < known:
            walker.machines[:] = incumbent.machines
        known = walker.walk(incumbent.makespan, incumbent.bound, work)
        incumbent.offer(walker.best, known)
        yield None


def _spend_work(incumbent: Incumbent, seed: int) -> None:
    """The fixed amount of work of `effort="normal"`. It reads no clock and calls no LP solver."""
    n, k = len(incumbent.times), len(incumbent.caps)
    work = SLICE + n + 20 * k
    gaps = [2**30] * 40  # each turn is taken only if the gap exceeds one part in so many
    if n > LARGE:
        # Each slice sorts the machines anew, so many machines need long slices, and more of them.
        work = SLICE + n + min(200 * k, MOST_WORK // 10)
        gaps = [2**20] * 10 + [2**14] * (min(WORK_A_MACHINE * k, MOST_WORK) // work - 10)
    walker = Walker(incumbent.times, incumbent.caps, incumbent.machines, seed, NORMAL_DEPTH)
    walk = local_search(incumbent, walker, work)
    proofs = chain(
        lift_bound(incumbent) if n <= LARGE else (), branch_and_bound(incumbent) if n <= 100 else ()
    )
    for task, parts in [(walk, gaps[0])] + [(task, parts) for parts in gaps for task in (walk, proofs)]:
        if incumbent.makespan - incumbent.bound <= incumbent.bound // parts:
            return
        next(task, None)


def _spend_time(incumbent: Incumbent, control: Control, reserve: float) -> None:
    """Search until the optimum is proved or only `reserve` seconds are left.

    The next slice goes to the task that has had the least of its share. The heavier tasks start with a
    debt, so that easy instances end before they begin.
    """
    n = len(incumbent.times)
    walker = Walker(incumbent.times, incumbent.caps, incumbent.machines, control.seed)
    branching = chain(lift_bound(incumbent), branch_and_bound(incumbent))
    tasks: list[Task] = [local_search(incumbent, walker, SLICE + n + 20 * len(incumbent.caps)), branching]
    shares, spent = [1.0, 0.7 if n <= 50 else 0.15], [0.0, 0.002]
    if n <= LARGE:
        tasks += [_cover_search(incumbent), _configuration_search(incumbent, control.seed)]
        shares += [2.0, 1.5]
        spent += [0.015, 0.015]
    if len(incumbent.caps) == 2 and n <= MOST_TO_MEET:
        tasks.append(two_machine_search(incumbent))
        shares.append(8.0)
        spent.append(1e-7 * 2 ** (n / 2))  # so that its longest step is a small part of the time limit
    with _other_walkers(incumbent, control) as finds:
        while not incumbent.solved and control.remaining() > reserve:
            turn = spent.index(min(spent))
            started = perf_counter()
            pause = next(tasks[turn], math.inf)
            spent[turn] += (perf_counter() - started) / shares[turn] + (pause or 0.0)
            while not finds.empty():
                incumbent.offer(*finds.get())


def two_machine_search(incumbent: Incumbent) -> Task:
    larger, smaller = incumbent.caps.tolist()
    on_smaller = yield from meet_in_the_middle(incumbent.times, len(incumbent.times) - larger, smaller)
    incumbent.offer(on_smaller.astype(np.int64))
    incumbent.refute(incumbent.makespan - 1, "meet in the middle")


def _cover_search(incumbent: Incumbent) -> Task:
    while not exact_parts_ready():
        yield 0.005
    from smcc.auto.exact.pattern_enumeration import cover_search

    yield from cover_search(incumbent)


def _configuration_search(incumbent: Incumbent, seed: int) -> Task:
    while not exact_parts_ready():
        yield 0.005
    from smcc.auto.exact.diving import configuration_search

    yield from configuration_search(incumbent, seed)


@contextmanager
def _other_walkers(incumbent: Incumbent, control: Control) -> Iterator[SimpleQueue[tuple[Ints, int]]]:
    """Each further thread walks with a seed of its own and posts its records."""
    finds: SimpleQueue[tuple[Ints, int]] = SimpleQueue()
    done = Event()

    def walk(seed: int) -> None:
        walker = Walker(incumbent.times, incumbent.caps, incumbent.machines, seed)
        while not done.is_set():
            record = incumbent.makespan
            makespan = walker.walk(record, incumbent.bound, SLICE + len(incumbent.times))
            if makespan < record:
                finds.put((walker.best.copy(), makespan))

    count = 0 if incumbent.solved else min(control.threads, available_cores())
    threads = [Thread(target=walk, args=(control.seed + i,), daemon=True) for i in range(1, count)]
    for thread in threads:
        thread.start()
    try:
        yield finds
    finally:
        done.set()
        for thread in threads:
            thread.join()
