"""A checked, immutable instance."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from smcc.model.checks import (
    Names,
    check_capacities,
    check_job_names,
    check_names,
    check_times,
    job_array,
    split_names,
)
from smcc.model.problem import Ints, Problem, longest_first, longest_first_by_name
from smcc.model.scaling import Scale, to_ticks


class Instance:
    """Jobs with times, and machines that each take at most so many jobs.

    Args:
        times: a list, an array, or a mapping or pandas Series from job names to times.
        capacities: one for each machine (a list, or a mapping or Series from machine names), one
            number for all, `"balanced"` (job counts differ by at most one) or `None` (no limit).
        machines: the number of machines, where `capacities` does not say it.
        names, machine_names: distinct names for the jobs and for the machines.

    Attributes:
        times: a read-only array, int64 if every time is an integer and float64 otherwise.
        capacities: a read-only int64 array. A machine without a limit has the number of jobs.
        names, machine_names: tuples, or `None`.
        jobs, machines: how many there are.

    >>> Instance([7, 5, 4, 3, 3], "balanced", machines=2).capacities.tolist()
    [3, 2]
    """

    times: NDArray[Any]
    capacities: Ints
    machine_names: Names | None
    _names: Names | Ints | None
    _ticks: Ints
    _scale: Scale

    def __init__(
        self,
        times: Any,
        capacities: Any = None,
        *,
        machines: int | None = None,
        names: Iterable[Hashable] | None = None,
        machine_names: Iterable[Hashable] | None = None,
    ) -> None:
        times, own_names = split_names(times)
        times = job_array(times)
        job_names = check_job_names(own_names if names is None else names, len(times))
        times, longest = check_times(times, job_names)
        ticks, scale = to_ticks(times, longest)
        if not (capacities is None or isinstance(capacities, str | int)):
            capacities, own_names = split_names(capacities)
            machine_names = own_names if machine_names is None else machine_names
        capacities = check_capacities(capacities, machines, len(times))
        times.setflags(write=False)
        capacities.setflags(write=False)
        self.__dict__.update(
            times=times,
            capacities=capacities,
            machine_names=check_names(machine_names, len(capacities), "machine"),
            _names=job_names,
            _ticks=ticks,
            _scale=scale,
        )

    @cached_property
    def names(self) -> Names | None:
        return tuple(self._names.tolist()) if isinstance(self._names, np.ndarray) else self._names

    @property
    def jobs(self) -> int:
        return len(self.times)

    @property
    def machines(self) -> int:
        return len(self.capacities)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("An Instance cannot be changed. Make a new one.")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("An Instance cannot be changed. Make a new one.")

    def __setstate__(self, state: dict[str, Any]) -> None:
        state["times"].setflags(write=False)
        state["capacities"].setflags(write=False)
        self.__dict__.update(state)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance):
            return NotImplemented
        return (
            np.array_equal(self.times, other.times)
            and np.array_equal(self.capacities, other.capacities)
            and (self.names, self.machine_names) == (other.names, other.machine_names)
        )

    def __hash__(self) -> int:
        return hash((self.times.astype(np.float64).tobytes(), self.capacities.tobytes()))

    def __repr__(self) -> str:
        return f"Instance({self.jobs} jobs, {self.machines} machines)"


def problem_of(instance: Instance) -> Problem:
    """The instance as algorithms see it. It is sorted anew on each call, so that timings include the sort."""
    times = instance._ticks if instance._scale.exact else instance.times
    names = instance._names
    order = longest_first(times) if names is None else longest_first_by_name(times, names)
    return Problem(instance._ticks, np.minimum(instance.capacities, len(times)), order)


def scale_of(instance: Instance) -> Scale:
    """How the ticks of `problem_of(instance)` relate to `instance.times`."""
    return instance._scale
