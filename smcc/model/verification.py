"""The check that an assignment is a schedule of its instance. It shares no code with any algorithm."""

from __future__ import annotations

from typing import Any

import numpy as np

from smcc.model.errors import InvalidScheduleError, show
from smcc.model.instance import Instance
from smcc.model.problem import Ints


def as_assignment(instance: Instance, assignment: Any) -> Ints:
    """A copy of a caller's assignment, if it has a whole number for each job."""
    try:
        array = np.asarray(assignment)
    except (ValueError, TypeError):
        array = np.array(None)
    if array.ndim != 1 or (len(array) and array.dtype.kind not in "iu"):
        raise InvalidScheduleError(
            f"The assignment is {show(assignment)}. It must list a whole machine number for each job."
        )
    if len(array) != instance.jobs:
        raise InvalidScheduleError(f"The assignment has {len(array):,} entries for {instance.jobs:,} jobs.")
    return array.astype(np.int64)


def checked_loads(instance: Instance, assignment: Ints) -> list[Any]:
    """Each machine's load in ticks, if every job is on a machine and no capacity is exceeded."""
    k = len(instance.capacities)
    unsigned = assignment.view(np.uint64)  # a negative machine counts as a huge one
    if len(assignment) and unsigned.item(unsigned.argmax()) >= k:
        job = int((unsigned >= k).argmax())
        raise InvalidScheduleError(
            f"Job {job} is on machine {assignment[job]}; the machines are 0 to {k - 1}."
        )
    spare = instance.capacities - np.bincount(assignment, minlength=k)
    if spare.item(machine := spare.argmin()) < 0:
        raise InvalidScheduleError(
            f"Machine {machine} has {np.count_nonzero(assignment == machine):,} jobs, "
            f"and its capacity is {instance.capacities[machine]:,}."
        )
    loads = np.zeros(k, np.int64)
    np.add.at(loads, assignment, instance._ticks)
    return loads.tolist()
