"""Many instances with the same machines, in one call."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from smcc.api import make_control, solve
from smcc.auto.construction import within_three_halves
from smcc.auto.local.schedule import arena_size
from smcc.auto.quick_batch import solve_rows
from smcc.auto.tuning import quick_work
from smcc.model.checks import as_array, check_capacities, check_times, split_names
from smcc.model.control import Control, available_cores
from smcc.model.errors import InvalidScheduleError, SMCCError
from smcc.model.limits import MAX_JOBS, MAX_REAL_TOTAL, MAX_TOTAL
from smcc.model.problem import Ints, longest_first, usable_machines
from smcc.model.scaling import to_ticks

# Fewer jobs than this are solved before a thread has started.
JOBS_A_THREAD = 4000


@dataclass(frozen=True, eq=False)
class BatchResult:
    """Checked schedules, one a row.

    Attributes:
        assignment: rows x jobs, the machine of each job.
        loads: rows x machines.
        makespan, lower_bound: one a row. Where the two are equal the row is optimal.
    """

    assignment: Ints
    loads: NDArray[Any]
    makespan: NDArray[Any]
    lower_bound: NDArray[Any]


def solve_batch(
    times_2d: Any,
    capacities: Any = None,
    *,
    machines: int | None = None,
    effort: str = "quick",
    seed: int = 0,
    threads: int | None = None,
) -> BatchResult:
    """Solve each row of `times_2d` with `auto`. The other arguments are those of `solve`.

    `threads=None` uses every core. The answer does not depend on `threads`.

    >>> solve_batch([[4, 3, 2, 1], [9, 1, 1, 1]], "balanced", machines=2).makespan.tolist()
    [5, 10]
    """
    control = make_control(None, effort, seed, available_cores() if threads is None else threads)
    times, longest = _check_rows(times_2d)
    rows, n = times.shape
    caps = np.minimum(check_capacities(split_names(capacities)[0], machines, n), n)
    if rows * len(caps) > MAX_JOBS:
        raise SMCCError(
            f"{rows:,} rows of {len(caps):,} machines are more than {MAX_JOBS:,} loads. Split the batch."
        )
    ticks, exponents = _to_ticks(times, longest)
    if times.size == 0:
        assignment, bounds = np.zeros(times.shape, np.int64), np.zeros(rows, np.int64)
    else:
        assignment, bounds = (_quick if effort == "quick" else _normal)(ticks, caps, control)

    cells = (assignment + len(caps) * np.arange(rows)[:, None]).ravel()
    if (np.bincount(cells, minlength=rows * len(caps)).reshape(rows, len(caps)) > caps).any():
        raise InvalidScheduleError(
            "A row exceeds a capacity. This is a bug: please report it with the batch."
        )
    loads = np.zeros((rows, len(caps)), times.dtype)
    np.add.at(loads.reshape(-1), cells, times.ravel())
    makespan = loads.max(axis=1)
    if exponents is not None:
        real = bounds.astype(np.float64)
        real = np.where(real.astype(np.int64) > bounds, np.nextafter(real, 0), real)
        bounds = np.clip(np.ldexp(real, exponents), times.max(axis=1, initial=0), makespan)
    return BatchResult(assignment, loads, makespan, bounds)


def _check_rows(times_2d: Any) -> tuple[NDArray[Any], int | float]:
    array = as_array(times_2d, "rows", MAX_JOBS)
    if array.ndim != 2 or array.size > MAX_JOBS:
        raise SMCCError(
            f"The times have the shape {array.shape}. Give one row for each instance, all of one length, "
            f"and at most {MAX_JOBS:,} times in all."
        )
    try:
        times, longest = check_times(array.ravel(), None)
    except SMCCError:
        _for_each_row(array, lambda row: check_times(row, None))
        raise
    times = times.reshape(array.shape)
    if longest * array.shape[1] > (MAX_TOTAL if times.dtype == np.int64 else MAX_REAL_TOTAL):
        _for_each_row(times, lambda row: to_ticks(row, row.max().item()))
    return times, longest


def _for_each_row(array: NDArray[Any], check: Callable[[NDArray[Any]], object]) -> None:
    for index, row in enumerate(array):
        try:
            check(row)
        except SMCCError as error:
            raise SMCCError(f"Row {index}: {error}") from None


def _to_ticks(times: NDArray[Any], longest: int | float) -> tuple[Ints, Ints | None]:
    """Whole ticks and, for floats, the power of two that a tick is in each row. Ticks are rounded down."""
    if times.dtype == np.int64:
        return times, None
    if longest * times.shape[1] < 2**53 and (times == np.floor(times)).all():
        return times.astype(np.int64), np.zeros(len(times), np.int64)
    exponents = np.frexp(times.sum(axis=1))[1].astype(np.int64) - 61
    return np.ldexp(times, -exponents[:, None]).astype(np.int64), exponents


def _quick(ticks: Ints, capacities: Ints, control: Control) -> tuple[Ints, Ints]:
    rows, n = ticks.shape
    hosts, caps = usable_machines(capacities, n)
    places = longest_first(ticks) + n * np.arange(rows)[:, None]
    descending = ticks.ravel()[places]
    machines, (bounds, makespans) = np.empty((rows, n), np.int64), np.empty((2, rows), np.int64)

    def solve_part(part: slice) -> None:
        arena = np.empty(arena_size(n, len(caps), 0), np.int64)
        solve_rows(
            descending[part],
            caps,
            hosts.argsort(),
            machines[part],
            bounds[part],
            makespans[part],
            arena,
            quick_work(n),
            control.seed,
        )

    parts = max(1, min(control.threads, rows, ticks.size // JOBS_A_THREAD))
    _in_threads(
        solve_part, [slice(*ends) for ends in pairwise(rows * i // parts for i in range(parts + 1))], parts
    )
    for row in np.flatnonzero(makespans - bounds > bounds // 2):
        within_three_halves(descending[row], caps, machines[row], int(makespans[row]), int(bounds[row]))
    assignment = np.empty((rows, n), np.int64)
    assignment.ravel()[places] = hosts[machines]
    return assignment, bounds


def _normal(ticks: Ints, capacities: Ints, control: Control) -> tuple[Ints, Ints]:
    assignment, bounds = np.empty(ticks.shape, np.int64), np.empty(len(ticks), np.int64)

    def solve_row(row: int) -> None:
        result = solve(ticks[row], capacities, seed=control.seed)
        assignment[row], bounds[row] = result.assignment, result.lower_bound

    _in_threads(solve_row, list(range(len(ticks))), control.threads)
    return assignment, bounds


def _in_threads(function: Callable[[Any], None], items: list[Any], threads: int) -> None:
    """The kernels release the GIL, so threads run side by side. The caller takes the first item."""
    if threads == 1:
        for item in items:
            function(item)
        return
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(threads) as pool:
        others = pool.map(function, items[1:])
        function(items[0])
        list(others)
