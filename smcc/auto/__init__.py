"""The project's own solver, which docs/solver.md and docs/rules.md describe. It has two engines.

The parts of the plain one take times and capacities in falling order, and no capacity 0. They know no rules.
Any other instance goes to the engine in `general/`.
"""

from __future__ import annotations

from smcc.auto.solver import run as run
from smcc.model.control import Control
from smcc.model.general import GeneralProblem
from smcc.model.packages import fork_guard
from smcc.model.problem import Solution


def run_general(problem: GeneralProblem, control: Control) -> Solution:
    """The general engine, which plain calls never import."""
    with fork_guard:
        from smcc.auto.general.portfolio import solve_general
    return solve_general(problem, control)
