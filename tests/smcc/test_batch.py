from fractions import Fraction

import numpy as np
import pytest

import smcc
from smcc.batch import solve_batch
from tests.oracle import brute_force, checked_makespan


@pytest.mark.parametrize(("effort", "rows"), [("quick", 300), ("normal", 6)])
@pytest.mark.parametrize("caps", [[8] * 5, [0, 30, 2, 9, 1]])
def test_each_row_is_what_solve_gives_for_any_threads(effort, rows, caps):
    times = np.random.default_rng(0).integers(0, 500, (rows, 40))
    batch = solve_batch(times, caps, effort=effort, threads=2)
    assert (batch.assignment == solve_batch(times, caps, effort=effort, threads=1).assignment).all()
    for index, row in enumerate(times):
        alone = smcc.solve(row, caps, effort=effort)
        assert batch.assignment[index].tolist() == alone.assignment.tolist()
        assert batch.loads[index].tolist() == alone.loads
        assert (batch.makespan[index], batch.lower_bound[index]) == (alone.makespan, alone.lower_bound)


@pytest.mark.parametrize("effort", ["quick", "normal"])
def test_real_rows_of_any_size_have_true_bounds(effort):
    rng = np.random.default_rng(1)
    times = np.asfortranarray(rng.random((30, 6)) * 10.0 ** rng.integers(-20, 20, (30, 1)))
    batch = solve_batch(times, [2, 2, 3], effort=effort)
    for row, assignment, makespan, bound in zip(
        times, batch.assignment, batch.makespan, batch.lower_bound, strict=True
    ):
        assert checked_makespan(row, [2, 2, 3], assignment) == pytest.approx(makespan, rel=1e-14)
        optimum = brute_force(list(map(Fraction, row)), [2, 2, 3])
        assert makespan / 2 < Fraction(bound) <= optimum or bound == makespan == float(optimum)


def real_rows(rng, n):
    reals = rng.random(n)
    yield from (reals.round(decimals) * 10.0**power for decimals in (0, 1, 2, 12) for power in (0, 3, 14, 19))
    yield from (reals, reals / reals.sum(), reals**40, reals * 1e-310, reals * 1e200, np.zeros(n))
    yield from (np.full(n, 1 / 3), 2.0 ** rng.integers(0, 9, n) / 3, rng.integers(0, 2**20, n) / 2**30)


@pytest.mark.parametrize(("jobs", "machines"), [(3, 2), (12, 5), (700, 3), (700, 230)])
def test_each_row_of_reals_is_what_solve_gives(jobs, machines):
    rng = np.random.default_rng(2)
    times = np.array([row for _ in range(1 + 100 // jobs) for row in real_rows(rng, jobs)])
    batch = solve_batch(times, machines=machines)
    for index, row in enumerate(times):
        alone = smcc.solve(row, machines=machines, effort="quick")
        assert batch.assignment[index].tolist() == alone.assignment.tolist()
        assert batch.loads[index].tolist() == alone.loads
        assert (batch.makespan[index], batch.lower_bound[index]) == (alone.makespan, alone.lower_bound)


@pytest.mark.parametrize("effort", ["quick", "normal"])
def test_decimals_add_up_as_decimals(effort):
    batch = solve_batch([[0.1, 0.2, 0.3]], machines=2, effort=effort)
    assert (batch.makespan.tolist(), batch.lower_bound.tolist()) == ([0.3], [0.3])


@pytest.mark.parametrize("shape", [(0, 4), (3, 0)])
def test_empty_batches(shape):
    batch = solve_batch(np.zeros(shape), machines=2)
    assert batch.assignment.shape == shape and batch.makespan.tolist() == [0] * shape[0]


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([1, 2], "one row for each instance"),
        ([[1, 2], [3]], "all of one length"),
        ([[1, 2], [3, -4]], "Row 1: Job 1 has the time -4"),
        ([[1, 2], [2**61, 2**61]], "Row 1: The times add up"),
        ([[1, 2, 3]], "3 jobs do not fit"),
    ],
)
def test_bad_batches(times, message):
    with pytest.raises(smcc.SMCCError, match=message):
        solve_batch(times, [1, 1])
