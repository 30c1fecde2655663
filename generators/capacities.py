"""Kinds of capacities. None of them looks at the times."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from smcc.harness_support import Ints


class Kind(NamedTuple):
    """`share(rng, jobs, slots, machines)` deals out the slots. `slack` is the default spare share."""

    description: str
    share: Callable[[Generator, int, int, int], Ints]
    slack: float | None = None

    def draw(self, rng: Generator, jobs: int, machines: int, slack: float | None) -> Ints:
        spare = math.ceil(round(jobs * ((self.slack or 0) if slack is None else slack), 6))
        return self.share(rng, jobs, jobs + spare, machines)


def _even(rng: Generator, jobs: int, slots: int, machines: int) -> Ints:
    return slots // machines + (np.arange(machines) < slots % machines)


def _uneven(rng: Generator, jobs: int, slots: int, machines: int) -> Ints:
    least = int(slots >= machines)
    return least + rng.multinomial(slots - least * machines, rng.dirichlet(np.full(machines, 3.0)))


def _one_huge(rng: Generator, jobs: int, slots: int, machines: int) -> Ints:
    capacities = np.full(machines, max(1, jobs // (2 * machines)))
    capacities[rng.integers(machines)] = jobs
    return capacities


def _many_ones(rng: Generator, jobs: int, slots: int, machines: int) -> Ints:
    ones = machines // 2
    others = _even(rng, jobs, max(slots - ones, 0), machines - ones)
    return rng.permutation(np.append(np.ones(ones, np.int64), others))


CAPACITIES: Mapping[str, Kind] = MappingProxyType(
    {
        "balanced": Kind("job counts differ by at most one", _even),
        "slack": Kind("equal within one, with spare slots", _even, 0.2),
        "uneven": Kind("random shares of the slots, at least one each", _uneven, 0.1),
        "one-huge": Kind("one machine has no limit, and the others half their share", _one_huge),
        "many-ones": Kind("half the machines take one job", _many_ones, 0.1),
        "none": Kind("no limits", lambda rng, jobs, slots, machines: np.full(machines, jobs)),
    }
)
