"""What a schedule's makespan would be if some of its jobs were placed in the best way instead."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ortools.sat.python import cp_model

import smcc

# In CP-SAT's deterministic time, so that the answer does not depend on the machine's speed.
WORK_LIMIT = 0.3


class Completion(NamedTuple):
    """The best makespan found, and one that no placement of the freed jobs can beat."""

    makespan: int
    lower_bound: int


def best_completion(result: smcc.Result, freed: Sequence[int], lower_bound: int) -> Completion:
    """Place the `freed` jobs anew, in the slots that the others leave. The times must be whole numbers.

    `lower_bound` is one on the optimum of the instance, which no completion can beat.
    """
    instance, machines = result.instance, range(result.instance.machines)
    times, staying = instance.times.tolist(), set(range(instance.jobs)) - set(freed)
    loads, room = [0] * instance.machines, instance.capacities.tolist()
    for job in staying:
        loads[result.assignment[job]] += times[job]
        room[result.assignment[job]] -= 1
    model = cp_model.CpModel()
    makespan = model.new_int_var(lower_bound, int(result.makespan), "makespan")
    placed = {(job, machine): model.new_bool_var("") for job in freed for machine in machines}
    for job in freed:
        model.add_exactly_one(placed[job, machine] for machine in machines)
    for machine in machines:
        model.add(sum(placed[job, machine] for job in freed) <= room[machine])
        model.add(loads[machine] + sum(times[job] * placed[job, machine] for job in freed) <= makespan)
    for (job, machine), variable in placed.items():
        model.add_hint(variable, bool(result.assignment[job] == machine))
    model.minimize(makespan)
    solver = cp_model.CpSolver()
    solver.parameters.catch_sigint_signal = False  # else Ctrl-C kills the process from then on
    solver.parameters.num_workers = 1
    solver.parameters.max_deterministic_time = WORK_LIMIT
    status = solver.solve(model)
    if status == cp_model.UNKNOWN:
        return Completion(int(result.makespan), lower_bound)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        raise smcc.InvalidScheduleError(f"The bound {lower_bound} is above a makespan, {result.makespan}.")
    return Completion(solver.value(makespan), max(lower_bound, round(solver.best_objective_bound)))
