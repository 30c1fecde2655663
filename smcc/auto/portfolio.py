"""How the parts of the search take turns: by counted work, or by the clock."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import chain
from queue import SimpleQueue
from threading import Event, Thread
from time import perf_counter
from typing import Any, cast

import numpy as np

from smcc.algorithms.subset_sums import MOST_TO_MEET, meet_in_the_middle
from smcc.auto import tuning
from smcc.auto.exact import exact_cover, knapsack, pattern_enumeration
from smcc.auto.exact.branching import branch_and_bound, lift_bound
from smcc.auto.incumbent import Incumbent, Task
from smcc.auto.local.annealing import anneal
from smcc.auto.local.walker import Walker
from smcc.auto.tuning import LOCAL_SLICE, MANY_JOBS, LastDescent, NormalEffort
from smcc.backends.kernels import Kernel, rationed
from smcc.backends.threads import POLL_SECONDS
from smcc.model.control import Control, available_cores
from smcc.model.packages import fork_guard, is_installed
from smcc.model.problem import Ints


def improve(incumbent: Incumbent, control: Control) -> Ints:
    """Search as `control` allows, and return the best schedule with its other loads evened out too."""
    n = len(incumbent.times)
    if control.time_limit is None:
        _spend_work(incumbent, control.seed)
    else:
        _spend_time(incumbent, control, reserve=LastDescent.SECONDS_A_JOB * n)
    walker = Walker(incumbent.times, incumbent.caps, incumbent.machines, control.seed, NormalEffort.DEPTH)
    brief = n > MANY_JOBS or control.remaining() < LastDescent.HURRY_SECONDS
    work = min(LastDescent.WORK_A_JOB * n, (1 if brief else LastDescent.SLICES) * LOCAL_SLICE)
    incumbent.offer(walker.machines, walker.descend(work))
    return walker.machines


def local_search(incumbent: Incumbent, walker: Walker, work: int) -> Task:
    """Descend while that helps, then walk. A better schedule from elsewhere moves the walk there."""
    known, stalls = incumbent.makespan, 0
    while stalls < 3:
        makespan = walker.descend(work)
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
    work, gaps = _rounds(n, k)
    walker = Walker(incumbent.times, incumbent.caps, incumbent.machines, seed, NormalEffort.DEPTH)
    walk = local_search(incumbent, walker, work)
    proofs = chain(
        lift_bound(incumbent) if n <= MANY_JOBS else (),
        branch_and_bound(incumbent) if n <= NormalEffort.MOST_JOBS_TO_BRANCH else (),
    )
    opening = [walk] + [proofs] * (NormalEffort.ROUNDS if n <= NormalEffort.MOST_JOBS_TO_BRANCH_FIRST else 0)
    turns = [(task, gaps[0]) for task in opening] + [
        (task, parts) for parts in gaps for task in (walk, proofs)
    ]
    for task, parts in turns:
        if incumbent.makespan - incumbent.bound <= incumbent.bound // parts:
            return
        next(task, None)


def _rounds(n: int, k: int) -> tuple[int, list[int]]:
    """The slice of local search, and for each round the gap (one part in so many) that makes it needless."""
    effort = NormalEffort
    if n <= MANY_JOBS:
        return tuning.local_slice(n, k), [effort.GAP_PARTS] * effort.ROUNDS
    work = LOCAL_SLICE + n + min(effort.SLICE_A_MACHINE * k, effort.MOST_WORK // effort.FIRST_ROUNDS)
    later = min(effort.WORK_A_MACHINE * k, effort.MOST_WORK) // work - effort.FIRST_ROUNDS
    return work, [effort.FIRST_GAP_PARTS] * effort.FIRST_ROUNDS + [effort.LATER_GAP_PARTS] * later


def _spend_time(incumbent: Incumbent, control: Control, reserve: float) -> None:
    """Search until the optimum is proved or only `reserve` seconds are left.

    The next slice goes to the task that has had the least of its share. The heavier tasks start with a
    debt, so that easy instances end before they begin.
    """
    tasks, shares = zip(*_timed_tasks(incumbent, control.seed), strict=True)
    spent = [share.debt for share in shares]
    with _other_walkers(incumbent, control) as finds:
        while not incumbent.solved and control.remaining() > reserve:
            turn = spent.index(min(spent))
            started = perf_counter()
            pause = next(tasks[turn], math.inf)
            spent[turn] += (perf_counter() - started) / shares[turn].weight + (pause or 0.0)
            while not finds.empty():
                incumbent.offer(*finds.get())


def _timed_tasks(incumbent: Incumbent, seed: int) -> Iterator[tuple[Task, tuning.Share]]:
    n, k = len(incumbent.times), len(incumbent.caps)
    walker = Walker(incumbent.times, incumbent.caps, incumbent.machines, seed)
    yield local_search(incumbent, walker, tuning.local_slice(n, k)), tuning.LOCAL_SHARE
    yield chain(lift_bound(incumbent), branch_and_bound(incumbent)), tuning.branching_share(n)
    if n <= MANY_JOBS:
        yield _cover_search(incumbent), tuning.EXACT_COVER_SHARE
        yield _configuration_search(incumbent, seed), tuning.CONFIGURATION_LP_SHARE
    if k == 2 and n <= MOST_TO_MEET:
        yield two_machine_search(incumbent), tuning.two_machine_share(n)


def two_machine_search(incumbent: Incumbent) -> Task:
    larger, smaller = incumbent.caps.tolist()
    on_smaller = yield from meet_in_the_middle(incumbent.times, len(incumbent.times) - larger, smaller)
    incumbent.offer(on_smaller.astype(np.int64))
    incumbent.refute(incumbent.makespan - 1, "meet in the middle")


def _when_compiled(*kernels: Callable[..., Any]) -> Task:
    """Let the other tasks run while a kernel is interpreted that would be of no use like that."""
    while any(map(rationed, kernels)):
        yield 0.005


def _cover_search(incumbent: Incumbent) -> Task:
    yield from _when_compiled(knapsack.fill_table, knapsack.collect, exact_cover.search_cover)
    yield from pattern_enumeration.cover_search(incumbent)


def _configuration_search(incumbent: Incumbent, seed: int) -> Task:
    yield from _when_compiled(knapsack.fill_table, knapsack.collect, anneal)
    if is_installed("highspy"):
        with fork_guard:
            from smcc.auto.exact.diving import configuration_search

        yield from configuration_search(incumbent, seed)


@contextmanager
def _other_walkers(incumbent: Incumbent, control: Control) -> Iterator[SimpleQueue[tuple[Ints, int]]]:
    """Each further thread walks with a seed of its own and posts its records."""
    finds: SimpleQueue[tuple[Ints, int]] = SimpleQueue()
    done = Event()

    def walk(seed: int) -> None:
        walker = Walker(incumbent.times, incumbent.caps, incumbent.machines, seed)
        while cast(Kernel, anneal).compiled is None and not done.wait(POLL_SECONDS):
            pass  # interpreted, it would only take the GIL from the others
        while not done.is_set():
            record = incumbent.makespan
            makespan = walker.walk(record, incumbent.bound, LOCAL_SLICE + len(incumbent.times))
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
            while thread.is_alive():
                thread.join(POLL_SECONDS)
