"""The assignment model on CP-SAT."""

from __future__ import annotations

import math
from concurrent.futures import ThreadPoolExecutor
from queue import Empty, SimpleQueue

import numpy as np
from ortools.sat.python import cp_model

from smcc.algorithms.warm_start import offer_constructions
from smcc.model.control import Control
from smcc.model.problem import Bound, Ints, Problem, Solution, usable_machines

# CP-SAT reports bounds as doubles. Larger times are rounded down, which keeps its bound true.
EXACT_BITS = 52
# In CP-SAT's deterministic seconds.
WORK = {"quick": 0.2, "normal": 3.0}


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
        upper = int((times @ hint).max())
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


class Relay(cp_model.CpSolverSolutionCallback):
    """Hands solutions from the solver's threads to the caller's."""

    def __init__(self) -> None:
        super().__init__()
        self.solutions: SimpleQueue[list[int] | None] = SimpleQueue()

    def on_solution_callback(self) -> None:
        self.solutions.put(list(self.response_proto.solution))


def run(problem: Problem, control: Control) -> Solution:
    """Exact, given time, where the times add up to less than 2**52 of their common divisor."""
    offer_constructions(problem, control)
    if control.solved() or control.expired():
        return control.solution()
    model, solver, relay = Model(problem, control), _solver(control, problem.n * problem.k), Relay()
    with ThreadPoolExecutor(1) as pool:
        solving = pool.submit(solver.solve, model.model, relay)
        solving.add_done_callback(lambda _: relay.solutions.put(None))
        try:
            while (values := relay.solutions.get()) is not None:
                assignment = model.assignment(values)
                control.offer(assignment, problem.makespan(assignment))
        finally:
            while not solving.done():
                solver.stop_search()
                try:
                    relay.solutions.get(timeout=0.01)
                except Empty:
                    continue
    if solving.result() in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        control.prove(Bound(math.ceil(solver.best_objective_bound) * model.unit, "CP-SAT"))
    return control.solution()


def _solver(control: Control, size: int) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.catch_sigint_signal = False
    parameters.random_seed = control.seed % 2**31
    parameters.absolute_gap_limit = 0
    if control.time_limit is None:
        parameters.num_workers = 1
        parameters.max_deterministic_time = WORK[control.effort]
    else:
        parameters.max_time_in_seconds = control.remaining()
        # The portfolio wants eight workers, even on fewer cores. One thread takes them in turn,
        # except on small models, which its default search proves sooner.
        parameters.num_workers = 1 if control.threads == 1 else max(8, control.threads)
        parameters.interleave_search = control.threads == 1 and size > 100
    return solver
