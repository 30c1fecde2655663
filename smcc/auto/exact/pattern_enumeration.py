"""List every pattern that a schedule within a limit could use, and search for an exact cover."""

from __future__ import annotations

from collections.abc import Generator

import numpy as np

from smcc.auto.exact.bin_completion import FEASIBLE, INFEASIBLE, UNDECIDED
from smcc.auto.exact.exact_cover import new_cover, search_cover
from smcc.auto.exact.knapsack import MOST_ENTRIES, Wanted, new_knapsack
from smcc.auto.exact.patterns import (
    Kinds,
    Patterns,
    find,
    heaviest,
    join,
    kinds_of,
    place,
    runs,
    spare_weight,
)
from smcc.auto.exact.reductions import remainder
from smcc.auto.incumbent import Incumbent, Task
from smcc.auto.tuning import COVER_SLICE
from smcc.model.problem import Ints

TABLE_CELLS = 500_000
MOST_PATTERNS = 100_000
MOST_ROWS_TIMES_DEPTH = 5_000_000
TOO_MANY = -1


def usable_patterns(
    kinds: Kinds, weights: Ints | None, limit: int, slices: int
) -> Generator[None, None, tuple[Patterns, Ints, int] | None]:
    """All the patterns of schedules within `limit`, or `None` if they are too many or too slow to list.

    What a pattern weighs less than the heaviest for its machine comes out of the spare weight, and so
    does its idle time out of all idle time. Without `weights`, the times serve.
    """
    by_time = weights is None
    weights = kinds.times if weights is None else weights
    sack = new_knapsack(kinds.times, kinds.counts, weights, kinds.caps, limit, TABLE_CELLS)
    if sack is None:
        return None
    ceilings: list[int] = []
    for capacity in kinds.caps.tolist():
        ceiling = min(limit, int(sack.prefix[min(capacity, len(sack.times))]))
        if not by_time:
            _, _, ceiling = yield from heaviest(sack, capacity, 0)
        ceilings.append(min([ceiling, *ceilings]))
    spare = spare_weight(kinds, weights, ceilings)
    floor = max(0, int(kinds.counts @ kinds.times) - (int(kinds.supply.sum()) - 1) * limit)
    spare_slots = int(kinds.caps @ kinds.supply - kinds.counts.sum())
    caps, room = [*kinds.caps.tolist(), 0], MOST_PATTERNS
    parts, costs, entries = [], [np.zeros(0, np.int64)], 0
    for host, ceiling in enumerate(ceilings if spare >= 0 else []):
        # A pattern is listed once, under the smallest capacity that holds it.
        fewest = max(caps[host + 1] + 1, caps[host] - spare_slots)
        wanted = Wanted(fewest, caps[host], floor, max(0, ceiling - spare), False)
        part, found, complete = yield from find(sack, wanted, room, slices)
        entries += len(part.kinds) + len(found) * (len(ceilings) - host)  # as rows of the cover
        if not complete or entries > MOST_ENTRIES:
            return None
        parts.append(part)
        costs.append(ceiling - found)
        room -= len(found)
    return join(parts), np.concatenate(costs), spare


def _too_large(kinds: Kinds) -> bool:
    """Whether the search's memory, which has each row at each depth, would be too much."""
    return bool((len(kinds.times) + len(kinds.caps)) * kinds.supply.sum() > MOST_ROWS_TIMES_DEPTH)


def decide(incumbent: Incumbent, limit: int, weights: Ints | None, slices: int) -> Generator[None, None, int]:
    """Tell the incumbent whether there is a schedule within `limit`, if `slices` are enough."""
    rest = remainder(incumbent.times, incumbent.caps, limit)
    kinds = kinds_of(rest.times, rest.caps)
    if len(rest.times) == 0:
        incumbent.offer(rest.settled)
        return FEASIBLE
    if _too_large(kinds):
        return TOO_MANY
    if weights is not None:
        weights = weights[(-runs(incumbent.times)[0]).searchsorted(-kinds.times)]
    usable = yield from usable_patterns(kinds, weights, limit, slices)
    if usable is None:
        return TOO_MANY
    patterns, costs, budget = usable
    cover = new_cover(kinds, patterns, costs, budget)
    yield None
    verdict = UNDECIDED
    while verdict == UNDECIDED and slices and incumbent.bound <= limit < incumbent.makespan:
        verdict = search_cover(cover, COVER_SLICE)
        if verdict == FEASIBLE:
            chosen = cover.chosen[: cover.depth[0]].tolist()
            incumbent.offer(rest.extend(place([patterns.pattern(p) for p in chosen])))
        elif verdict == INFEASIBLE:
            incumbent.refute(limit, "exact cover")
        slices -= 1
        yield None
    return verdict


def cover_search(incumbent: Incumbent) -> Task:
    """Close the gap by exact covers, with more patience in each round.

    Low limits have few patterns and are soon refuted; high ones have many schedules. The hard limits
    lie between, so a limit that stays open is followed by a higher one.
    """
    patience = 30
    while not incumbent.solved:
        if _too_large(kinds_of(*remainder(incumbent.times, incumbent.caps, incumbent.bound)[:2])):
            return
        low, high = incumbent.bound, incumbent.makespan - 1
        while (low := max(low, incumbent.bound)) <= (high := min(high, incumbent.makespan - 1)):
            close = 2 <= high - low < (incumbent.makespan - incumbent.bound) // 8
            limit = high if close else (low + high) // 2
            verdict = TOO_MANY
            if incumbent.weights is not None:
                verdict = yield from decide(incumbent, limit, incumbent.weights, patience)
            if verdict == TOO_MANY:
                verdict = yield from decide(incumbent, limit, None, patience)
            if verdict == TOO_MANY:
                high = limit - 1 - (limit - low) // 2
            elif verdict == UNDECIDED:
                low = limit + 1
            yield None
        patience = min(4 * patience, 10**6)
        yield 0.02
