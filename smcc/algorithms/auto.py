"""The best of the constructions."""

from __future__ import annotations

from smcc.algorithms import lpt, window
from smcc.control import Control
from smcc.problem import Problem, Solution


def run(problem: Problem, control: Control) -> Solution:
    for construct in (lpt.run, window.run):
        assignment = construct(problem, control).assignment
        control.offer(assignment, problem.makespan(assignment))
    return control.solution()
