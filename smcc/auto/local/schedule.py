"""The schedule that local search works on."""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np

from smcc.backends.kernels import lean_helper
from smcc.model.problem import Ints

# Entries of Shop.counters.
RANDOM, WORK = 0, 1


class Shop(NamedTuple):
    """Machine i holds the jobs `slots[start[i] : start[i] + size[i]]`, longest first.

    All the arrays but `times` are views of one block of memory, the arena, which is all that a search
    has to keep between two slices of work.
    """

    times: Ints
    counters: Ints  # the random state, and the work that is left
    start: Ints
    size: Ints
    room: Ints  # the capacity, cut to what `slots` has set aside for the machine
    load: Ints
    order: Ints  # a list of machines, for the search to use
    pool: Ints  # the jobs of a re-split
    slots: Ints
    subsets: Ints  # the tables of a re-split


def arena_size(n: int, k: int, depth: int) -> int:
    """The entries that a shop needs for re-splits of 2 * `depth` jobs. Window's scratch fits too."""
    return 66 + 21 * k + 3 * n + (4 << depth)


def runtime(value: int) -> int:
    """`value` as a constant for kernels. Given a plain literal, numba compiles the callee once more."""
    return cast(int, np.int64(value))


ZERO, ONE = runtime(0), runtime(1)


@lean_helper
def open_shop(times: Ints, k: int, arena: Ints) -> Shop:
    machines = arena[66:]
    end = 21 * k + 3 * len(times)
    return Shop(
        times,
        arena[:2],
        machines[:k],
        machines[k : 2 * k],
        machines[2 * k : 3 * k],
        machines[3 * k : 4 * k],
        machines[4 * k : 5 * k],
        arena[2:66],
        machines[5 * k : end],
        machines[end:],
    )


@lean_helper
def load_schedule(shop: Shop, caps: Ints, machines: Ints) -> None:
    """Fill the shop. Setting aside whole capacities could take n * k slots; this takes 3n + 16k."""
    n, k = len(machines), len(caps)
    for machine in range(k):
        shop.size[machine] = shop.load[machine] = 0
    for job in range(n):
        shop.size[machines[job]] += 1
    used = 0
    for machine in range(k):
        shop.start[machine], shop.order[machine] = used, machine
        shop.room[machine] = min(caps[machine], shop.size[machine] + 2 * n // k + 16)
        shop.size[machine] = 0
        used += shop.room[machine]
    for job in range(n):
        machine = machines[job]
        shop.slots[shop.start[machine] + shop.size[machine]] = job
        shop.size[machine] += 1
        shop.load[machine] += shop.times[job]


@lean_helper
def save_schedule(shop: Shop, machines: Ints) -> int:
    """Write the machine of each job, and return the makespan."""
    makespan = 0
    for machine in range(len(shop.load)):
        makespan = max(makespan, shop.load[machine])
        for slot in range(shop.start[machine], shop.start[machine] + shop.size[machine]):
            machines[shop.slots[slot]] = machine
    return makespan


@lean_helper
def remove(shop: Shop, machine: int, job: int) -> None:
    slot = shop.start[machine] + shop.size[machine] - 1
    carried = shop.slots[slot]
    while carried != job:
        slot -= 1
        shop.slots[slot], carried = carried, shop.slots[slot]
    shop.size[machine] -= 1
    shop.load[machine] -= shop.times[job]


@lean_helper
def insert(shop: Shop, machine: int, job: int) -> None:
    slot = shop.start[machine] + shop.size[machine]
    shop.slots[slot] = job
    shop.size[machine] += 1
    shop.load[machine] += shop.times[job]
    replace(shop, machine, slot, job)


@lean_helper
def replace(shop: Shop, machine: int, slot: int, job: int) -> None:
    """Put `job` in place of the one at `slot`, and restore the order."""
    slots, first = shop.slots, shop.start[machine]
    shop.load[machine] += shop.times[job] - shop.times[slots[slot]]
    while slot > first and slots[slot - 1] > job:
        slots[slot] = slots[slot - 1]
        slot -= 1
    while slot + 1 < first + shop.size[machine] and slots[slot + 1] < job:
        slots[slot] = slots[slot + 1]
        slot += 1
    slots[slot] = job


@lean_helper
def draw(counters: Ints, limit: int) -> int:
    """A random number below `limit` < 2**31, from the high bits of Knuth's MMIX generator."""
    counters[RANDOM] = counters[RANDOM] * 6364136223846793005 + 1442695040888963407
    return (((counters[RANDOM] >> 32) & 0xFFFFFFFF) * limit) >> 32
