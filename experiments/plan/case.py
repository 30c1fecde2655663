"""An instance of a study before it is made: its name, its origin and the way to make it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from smcc import Instance


@dataclass(frozen=True)
class Case:
    """The fields up to `target` are columns of the runs table.

    Attributes:
        recipe: equal for the cases that differ in their seed alone.
        make: returns the instance and its planted optimum, if it has one.
        arguments: those of `smcc-bench generate`, if that can make it.
    """

    name: str
    family: str
    kind: str
    capacities: str
    seed: int
    limit: float | None
    target: str | None
    recipe: str
    make: Callable[[], tuple[Instance, int | None]]
    arguments: Sequence[str] = ()


class Block(NamedTuple):
    """One `[[instances]]` table. It is counted without being expanded."""

    size: int
    cases: Callable[[], Iterator[Case]]
