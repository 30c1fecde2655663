"""Descent: even out pairs of machines, the heaviest first. No step raises the makespan."""

from __future__ import annotations

from smcc.auto.local.exchange import resplit, swap
from smcc.auto.local.schedule import (
    ONE,
    RANDOM,
    WORK,
    ZERO,
    Shop,
    draw,
    load_schedule,
    open_shop,
    save_schedule,
)
from smcc.backends.kernels import lean_helper, lean_kernel
from smcc.model.problem import Ints

MOST_PARTNERS = 64


@lean_kernel
def level(times: Ints, caps: Ints, machines: Ints, arena: Ints, depth: int, work: int, seed: int) -> int:
    """Improve `machines` until nothing changes or `work` is spent, and return the makespan.

    Moves and swaps come first. Where they are stuck, re-splits of up to 2 * `depth` jobs take over.
    """
    shop = open_shop(times, len(caps), arena)
    load_schedule(shop, caps, machines)
    shop.counters[RANDOM], shop.counters[WORK] = seed, work
    reach = shift = ZERO
    while shop.counters[WORK] > 0:
        _sort_by_load(shop)
        if shop.load[shop.order[0]] - shop.load[shop.order[-1]] <= 1:
            break
        changes = _sweep(shop, reach, shift)
        if changes == 0 and reach >= depth:
            break
        if changes * 16 < len(caps):
            reach = min(depth, max(4, reach + 2))
        shift = draw(shop.counters, len(caps)) if changes * 8 < len(caps) else 0
    _fill_empty_machines(shop)
    return save_schedule(shop, machines)


@lean_helper
def _sweep(shop: Shop, reach: int, shift: int) -> int:
    """Pair heavy machines with light ones. The r-th heaviest tries about k / r partners."""
    k = _useful_machines(shop)
    changes = served = 0
    for rank in range(k - 1):
        heavy = shop.order[rank]
        if shop.size[heavy] < 2:
            continue
        served += 1
        lighter = k - 1 - rank
        for attempt in range(min(lighter, MOST_PARTNERS, (k + 8) // (served * (1 + (served > 1))))):
            light = shop.order[k - 1 - (served - 1 + attempt + shift) % lighter]
            if shop.counters[WORK] <= 0:
                return changes
            gap = shop.load[heavy] - shop.load[light]
            if gap > 1 and (
                swap(shop, heavy, light) or (reach > 0 and resplit(shop, heavy, light, reach, ONE, gap - 1))
            ):
                changes += 1
    return changes


@lean_helper
def _useful_machines(shop: Shop) -> int:
    """The length of `shop.order` without the light machines that are full of jobs too long to give up."""
    order, k = shop.order, len(shop.order)
    first = k
    for rank in range(k):
        if shop.size[order[rank]] > 1:
            first = shop.slots[shop.start[order[rank]]]
            break
    while k > 2 and shop.size[order[k - 1]] == shop.room[order[k - 1]]:
        shortest = shop.slots[shop.start[order[k - 1]] + shop.size[order[k - 1]] - 1]
        if shop.times[shortest] < shop.times[min(first, len(shop.times) - 1)]:
            break
        k -= 1
    return k


@lean_helper
def _sort_by_load(shop: Shop) -> None:
    """Shell sort, heaviest first."""
    order, load = shop.order, shop.load
    step = 1
    while step * 9 < len(order):
        step = 3 * step + 1
    while step:
        for place in range(step, len(order)):
            machine = order[place]
            while place >= step and load[order[place - step]] < load[machine]:
                order[place] = order[place - step]
                place -= step
            order[place] = machine
        shop.counters[WORK] -= 2 * len(order)
        step //= 3


@lean_helper
def _fill_empty_machines(shop: Shop) -> None:
    """No machine stays empty while another holds two jobs, even where those take no time."""
    donor, k = 0, len(shop.size)
    for machine in range(k):
        if shop.size[machine] == 0:
            while donor < k and shop.size[donor] < 2:
                donor += 1
            if donor == k:
                return
            shop.size[donor] -= 1
            job = shop.slots[shop.start[donor] + shop.size[donor]]
            shop.load[donor] -= shop.times[job]
            shop.slots[shop.start[machine]] = job
            shop.size[machine], shop.load[machine] = 1, shop.times[job]
