import math

import numpy as np
import pytest

import smcc
from generators import generate
from smcc.algorithms.relax import rounding

FAMILIES = ["unrelated", "unrelated-by-job", "unrelated-by-machine", "speeds", "restricted", "start-and-pins"]


@pytest.mark.parametrize("capacities", ["balanced", "uneven", "none"])
@pytest.mark.parametrize("family", FAMILIES)
def test_each_claim_holds_and_the_bound_is_the_limit(family, capacities):
    for jobs, machines, high in (20, 10, 1000), (150, 8, 1000), (40, 6, 10**12):
        instance = generate(family, jobs, machines, capacities, high=high).instance
        result = smcc.solve(instance, algorithm="relax", check=True, trace=True)
        fixed = {step.job: step.machine for step in result.trace if step.step == "fix"}
        assert [fixed[job] for job in range(jobs)] == result.assignment.tolist()
        assert all(step.s <= 1 + 1e-6 for step in result.trace if step.step == "drop")
        assert result.lower_bound >= result.trace[0].limit * instance._scale.unit * (1 - 1e-5)
        assert result.makespan <= 2 * result.lower_bound


def test_the_check_can_fail(monkeypatch):
    monkeypatch.setattr(rounding.Rounding, "drop_loose_load_rows", lambda self: False)
    with pytest.raises(smcc.InvalidScheduleError, match="always allows a step"):
        smcc.solve(generate("relax-tight", 9).instance, algorithm="relax", check=True)


@pytest.mark.parametrize("algorithm", ["relax", "earliest-completion"])
def test_jobs_with_too_few_places_are_named(algorithm):
    times = np.ones((6, 3))
    times[[0, 2, 5], 2] = math.inf
    with pytest.raises(
        smcc.InfeasibleError, match="jobs 0, 2 and 5, which can use only the machines 0 and 1"
    ):
        smcc.solve(times, [1, 1, 6], algorithm=algorithm)
