"""The paper's integer program on HiGHS."""

from __future__ import annotations

import math

import highspy
import numpy as np

from smcc.algorithms.assignment_model import assignment_model
from smcc.algorithms.warm_start import offer_constructions
from smcc.backends.highs import run_highs
from smcc.model.control import Control
from smcc.model.problem import Bound, Problem, Solution

TOLERANCE = 1e-6
# Above this makespan, in units of the common divisor, the tolerance blurs one unit of time.
MOST_TO_PROVE = 100_000
NODES_TIMES_VARIABLES = {"quick": 20_000, "normal": 500_000}


def run(problem: Problem, control: Control) -> Solution:
    """Exact, given time, for makespans up to 100,000 common divisors. Above that it claims no proof."""
    offer_constructions(problem, control)
    if control.solved() or control.expired():
        return control.solution()
    n, k = problem.n, problem.k
    divisor = int(np.gcd.reduce(problem.times))
    provable = control.makespan // divisor <= MOST_TO_PROVE
    unit = divisor if provable else control.makespan / MOST_TO_PROVE
    highs = assignment_model(problem.times / unit, problem.capacities, np.zeros(k))
    columns = np.arange(n * k + provable, dtype=np.int32)
    highs.changeColsIntegrality(len(columns), columns, np.full(len(columns), highspy.HighsVarType.kInteger))
    highs.changeColBounds(n * k, control.bound.value / unit, np.inf)
    start = highspy.HighsSolution()
    start.col_value = np.append(np.eye(k)[control.solution().assignment], control.makespan / unit)
    highs.setSolution(start)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setOptionValue("mip_feasibility_tolerance", TOLERANCE)
    highs.setOptionValue("random_seed", control.seed % 2**31)
    if control.time_limit is None:
        highs.setOptionValue("mip_max_nodes", max(1, NODES_TIMES_VARIABLES[control.effort] // (n * k)))
    else:
        highs.setOptionValue("time_limit", control.remaining())
    try:
        run_highs(highs, interruptible=True)
    finally:
        _take_schedule(problem, control, highs)
    bound = highs.getInfo().mip_dual_bound
    if provable and math.isfinite(bound):
        control.prove(Bound(math.ceil(bound - MOST_TO_PROVE * TOLERANCE) * divisor, "HiGHS"))
    return control.solution()


def _take_schedule(problem: Problem, control: Control, highs: highspy.Highs) -> None:
    solution = highs.getSolution()
    if solution.value_valid:
        assignment = np.array(solution.col_value[:-1]).reshape(problem.n, problem.k).argmax(axis=1)
        if (np.bincount(assignment, minlength=problem.k) <= problem.capacities).all():
            control.offer(assignment, problem.makespan(assignment))
