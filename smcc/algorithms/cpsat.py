"""The assignment model on CP-SAT."""

from __future__ import annotations

import numpy as np
from ortools.sat.python import cp_model

from smcc.algorithms.warm_start import offer_constructions
from smcc.backends.cpsat import EXACT_BITS, minimise
from smcc.model.control import Control
from smcc.model.problem import Bound, Ints, Problem, Solution, usable_machines


class Model:
    """How many jobs of each distinct time each machine takes. Equal jobs then have no symmetry."""

    def __init__(self, problem: Problem, control: Control) -> None:
        self.problem = problem
        self.hosts, caps = usable_machines(problem.capacities, problem.n)
        divisor = int(np.gcd.reduce(problem.descending))
        self.unit = divisor << max(0, (int(problem.descending.sum()) // divisor).bit_length() - EXACT_BITS)
        negated, kind, counts = np.unique(
            -(problem.descending // self.unit), return_inverse=True, return_counts=True
        )
        times = -negated
        hint = np.zeros((len(times), len(caps)), np.int64)
        np.add.at(hint, (kind, self._canonical(control.solution().assignment, caps)), 1)
        upper, self.total = int((times @ hint).max()), int(times @ counts)
        # Rounding down takes less than one unit from each job.
        lower = control.bound.value // self.unit - problem.n * (self.unit != divisor)
        self.model = model = cp_model.CpModel()
        makespan = model.new_int_var(min(max(lower, 0), upper), upper, "")
        # Among machines of one capacity, the r-th holds none of the r - 1 longest jobs.
        rank = np.arange(len(caps)) - (-caps).searchsorted(-caps)
        most = np.minimum(counts[:, None], caps) * (rank < counts.cumsum()[:, None])
        self.x = [[model.new_int_var(0, m, "") for m in row] for row in most.tolist()]
        for row, count in zip(self.x, counts.tolist(), strict=True):
            model.add(cp_model.LinearExpr.sum(row) == count)
        slack = int(caps.sum()) - problem.n
        for column, capacity in zip(zip(*self.x, strict=True), caps.tolist(), strict=True):
            model.add_linear_constraint(cp_model.LinearExpr.sum(column), max(0, capacity - slack), capacity)
            model.add(cp_model.LinearExpr.weighted_sum(column, times.tolist()) <= makespan)
        model.minimize(makespan)
        model.proto.solution_hint.vars.extend(range(1 + hint.size))
        model.proto.solution_hint.values.extend([upper, *hint.ravel().tolist()])

    def _canonical(self, assignment: Ints, caps: Ints) -> Ints:
        """The machine of each job of `descending`, with equal machines in the order of their longest jobs."""
        machines = assignment[self.problem.order]
        first = np.full(self.problem.k, self.problem.n)
        np.minimum.at(first, machines, np.arange(self.problem.n))
        used = np.flatnonzero(first < self.problem.n)
        # With more machines than jobs, the start may use some that the model leaves out.
        spare = np.setdiff1d(self.hosts, used)[: len(caps) - len(used)]
        chosen = np.concatenate([used, spare])
        chosen = chosen[(-self.problem.capacities[chosen]).argsort(kind="stable")]
        place = np.empty(self.problem.k, np.int64)
        place[chosen[np.lexsort((first[chosen], -caps))]] = np.arange(len(caps))
        return place[machines]

    def assignment(self, values: list[int]) -> Ints:
        machines = np.repeat(np.tile(self.hosts, len(self.x)), values[1:])
        return self.problem.in_input_order(machines)


def run(problem: Problem, control: Control) -> Solution:
    """Exact, given time, where the times add up to less than 2**52 of their common divisor."""
    offer_constructions(problem, control)
    if control.solved() or control.expired():
        return control.solution()
    model = Model(problem, control)

    def offer(values: list[int]) -> None:
        assignment = model.assignment(values)
        control.offer(assignment, problem.makespan(assignment))

    control.prove(Bound(minimise(model.model, model.total, control, offer).bound * model.unit, "CP-SAT"))
    return control.solution()
