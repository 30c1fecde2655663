"""Scheduling with capacity constraints.

Put n jobs on k identical machines, at most m_i jobs on machine i, so that the largest load is least.

>>> import smcc
>>> result = smcc.solve([7, 5, 4, 3, 3, 2], [2, 4])
>>> result.makespan, result.status
(12, 'optimal')
"""

from smcc.api import evaluate, lower_bound, solve
from smcc.errors import (
    InfeasibleError,
    Interrupted,
    InvalidScheduleError,
    NotApplicableError,
    SMCCError,
)
from smcc.instance import Instance
from smcc.registry import ALGORITHMS
from smcc.result import Result

__version__ = "0.1.0"

__all__ = [
    "ALGORITHMS",
    "InfeasibleError",
    "Instance",
    "Interrupted",
    "InvalidScheduleError",
    "NotApplicableError",
    "Result",
    "SMCCError",
    "evaluate",
    "lower_bound",
    "solve",
]
