"""What passes between `solve` and an algorithm: a clean integer problem in, a solution out."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
# A kernel is compiled for the number of dimensions that its annotations give, which is otherwise one.
ReadOnlyInts = Annotated[Ints, 1, "read-only"]
IntTable = Annotated[Ints, 2]
IntCube = Annotated[Ints, 3]
FloatTable = Annotated[Floats, 2]


class Bound(NamedTuple):
    """A proved lower bound on the optimum, and the name of the argument that proves it."""

    value: int
    proof: str


NO_BOUND = Bound(0, "none")


class Solution(NamedTuple):
    """An algorithm's answer: the machine of each job in input order, and any bound that it proved."""

    assignment: Ints
    bound: Bound = NO_BOUND
    trace: Sequence[Any] | None = None


class Problem:
    """An instance in whole ticks, with `0 <= capacities <= n <= sum(capacities)`.

    `times` and `capacities` are in input order. `order` lists the jobs longest first, and
    `descending` is `times[order]`. Algorithms write to none of them.
    """

    __slots__ = ("capacities", "descending", "k", "n", "order", "times")

    def __init__(self, times: Ints, capacities: Ints, order: Ints | None = None) -> None:
        self.times = times
        self.capacities = capacities
        self.n = len(times)
        self.k = len(capacities)
        self.order = longest_first(times) if order is None else order
        self.descending = times[self.order]

    def loads(self, assignment: Ints) -> Ints:
        loads = np.zeros(self.k, np.int64)
        np.add.at(loads, assignment, self.times)
        return loads

    def makespan(self, assignment: Ints) -> int:
        return int(self.loads(assignment).max())

    def in_input_order(self, machines: Ints) -> Ints:
        """Turn the machines of the jobs of `descending` into an assignment."""
        assignment = np.empty(self.n, np.int64)
        assignment[self.order] = machines
        return assignment


def longest_first(times: NDArray[Any]) -> Ints:
    """The jobs by falling time, in each row if there are rows; equal times stay in input order."""
    n = times.shape[-1]
    bits = n.bit_length()
    if times.size > 150 and times.dtype == np.int64 and times.item(times.argmax()).bit_length() + bits < 63:
        # A plain sort of (time, index) keys is several times faster than a stable argsort.
        keys = times << bits
        np.subtract(np.arange(n), keys, out=keys)
        keys.sort()
        keys &= (1 << bits) - 1
        return keys
    return (-times).argsort(kind="stable")


def usable_machines(capacities: Ints, jobs: int) -> tuple[Ints, Ints]:
    """The machines by falling capacity, and those capacities. At most `jobs`, and none of capacity 0."""
    hosts = (-capacities).argsort(kind="stable")
    caps = capacities[hosts]
    if caps.item(-1) == 0 or len(caps) > jobs:
        usable = min(jobs, np.count_nonzero(caps))
        return hosts[:usable], caps[:usable]
    return hosts, caps


def longest_first_by_name(times: NDArray[Any], names: Sequence[Hashable] | Ints) -> Ints:
    """The jobs by falling time and then by name: an order that shuffling the input does not change."""
    if isinstance(names, np.ndarray):
        by_name = names.argsort()
    else:
        labels: Sequence[Any] = names if set(map(type, names)) in ({str}, {int}) else list(map(repr, names))
        by_name = np.array(sorted(range(len(labels)), key=labels.__getitem__), np.int64)
    return by_name[longest_first(times[by_name])]
