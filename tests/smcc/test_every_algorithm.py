"""Every entry of the registry is held to what it claims."""

import math

import pytest

import smcc
from tests.oracle import brute_force, checked_makespan, small_cases

CORNERS = [
    ([], [0, 0]),
    ([], [2]),
    ([0, 0, 0], [2, 2]),
    ([5, 5, 5, 5], [2, 2]),
    ([4, 2, 9], [3]),
    ([3, 8], [1, 1, 1, 1, 1]),
    ([3, 8, 1], [0, 3]),
    ([10**12, 10**12 + 1, 1, 0, 10**12 - 1], [3, 3]),
]


@pytest.fixture(scope="module")
def cases():
    pairs = CORNERS + small_cases(200) + small_cases(60, seed=1, max_machines=2)
    return [(smcc.Instance(times, caps), brute_force(times, caps)) for times, caps in pairs]


@pytest.mark.parametrize("name", smcc.ALGORITHMS)
def test_feasible_within_its_guarantee_and_truly_bounded(name, cases):
    entry = smcc.ALGORITHMS[name]
    taken = [(instance, optimum) for instance, optimum in cases if entry.refusal(instance) is None]
    assert len(taken) >= 50
    for instance, optimum in taken:
        case = (instance.times.tolist(), instance.capacities.tolist())
        result = smcc.solve(instance, algorithm=name, time_limit=math.inf if entry.exact else None)
        assert checked_makespan(*case, result.assignment) == result.makespan, case
        assert result.lower_bound <= optimum <= result.makespan, case
        assert (result.status == "optimal") == (result.lower_bound == result.makespan), case
        if (ceiling := entry.ceiling(instance, optimum)) is not None:
            assert result.makespan <= ceiling, case
        # mip claims no proof where its tolerances are coarser than one unit of time.
        if entry.exact and (name != "mip" or sum(case[0]) < 10**5):
            assert result.status == "optimal", case


@pytest.mark.parametrize("name", smcc.ALGORITHMS)
def test_no_time_still_gives_a_schedule_and_a_true_bound(name, cases):
    for instance, optimum in cases[:60]:
        if smcc.ALGORITHMS[name].refusal(instance) is None:
            result = smcc.solve(instance, algorithm=name, time_limit=0)
            assert result.lower_bound <= optimum <= result.makespan


@pytest.mark.parametrize("name", smcc.ALGORITHMS)
def test_what_it_does_not_take_it_refuses_with_the_reason(name, cases):
    for instance, _ in cases:
        if (reason := smcc.ALGORITHMS[name].refusal(instance)) is not None:
            with pytest.raises(smcc.NotApplicableError) as error:
                smcc.solve(instance, algorithm=name)
            assert str(error.value) == reason
    assert smcc.ALGORITHMS[name].refusal(smcc.Instance([2, 1, 1], [2, 2])) is None
