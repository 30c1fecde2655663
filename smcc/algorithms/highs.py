"""The paper's program as a HiGHS model."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np

from smcc.problem import Floats, Ints


def new_highs() -> highspy.Highs:
    """A quiet solver on one thread. HiGHS refuses to change the number of threads within a process."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    return highs


def assignment_model(times: Floats, capacities: Ints, bounds: Floats) -> highspy.Highs:
    """Minimise c >= 0 with load_i - c <= bounds_i. Column j * k + i is x_ij, and the last is c."""
    n, k = len(times), len(capacities)
    highs, none = new_highs(), np.zeros(0, np.int32)
    lower = np.concatenate([np.full(2 * k, -np.inf), np.ones(n)])
    highs.addRows(
        2 * k + n, lower, np.concatenate([bounds, capacities, np.ones(n)]), 0, none, none, np.zeros(0)
    )
    job, machine = np.divmod(np.arange(n * k, dtype=np.int32), k)
    rows = np.stack([machine, k + machine, 2 * k + job], axis=1).ravel()
    values = np.stack([times[job], np.ones(n * k), np.ones(n * k)], axis=1).ravel()
    zeros, starts = np.zeros(n * k), np.arange(0, 3 * n * k, 3, dtype=np.int32)
    highs.addCols(n * k, zeros, zeros, np.full(n * k, np.inf), len(rows), starts, rows, values)
    highs.addCol(1, 0, np.inf, k, np.arange(k, dtype=np.int32), np.full(k, -1.0))
    return highs


def run_highs(highs: highspy.Highs, interruptible: bool) -> None:
    """Solve. Python sees Ctrl-C only if the solver runs in another thread, which costs a little time."""
    if not interruptible:
        highs.run()
        return
    highs.HandleUserInterrupt = True
    with ThreadPoolExecutor(1) as pool:
        try:
            pool.submit(highs.run).result()
        except KeyboardInterrupt:
            highs.cancelSolve()
            raise
