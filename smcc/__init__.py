"""Scheduling with capacity constraints.

Put n jobs on k identical machines, at most m_i jobs on machine i, so that the largest load is least.

>>> import smcc
>>> result = smcc.solve([7, 5, 4, 3, 3, 2], [2, 4])
>>> result.makespan, result.status
(12, 'optimal')
"""

from smcc import former_names  # noqa: F401
from smcc.api import evaluate, lower_bound, solve
from smcc.batch import BatchResult, solve_batch
from smcc.formats.reading import read
from smcc.formats.writing import write
from smcc.model.errors import (
    InfeasibleError,
    Interrupted,
    InvalidScheduleError,
    NotApplicableError,
    SMCCError,
)
from smcc.model.instance import Instance
from smcc.model.result import Result
from smcc.plotting import plot
from smcc.registry import ALGORITHMS
from smcc.warming import warm_up

__version__ = "0.1.0"

__all__ = [
    "ALGORITHMS",
    "BatchResult",
    "InfeasibleError",
    "Instance",
    "Interrupted",
    "InvalidScheduleError",
    "NotApplicableError",
    "Result",
    "SMCCError",
    "evaluate",
    "lower_bound",
    "plot",
    "read",
    "solve",
    "solve_batch",
    "warm_up",
    "write",
]
