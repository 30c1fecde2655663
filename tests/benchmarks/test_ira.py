import numpy as np
import pytest

import smcc
from generators import generate


def solving(algorithm, jobs, machines):
    instance = generate("uniform", jobs, machines, "uneven").instance
    return lambda: smcc.solve(instance.times, instance.capacities, algorithm=algorithm)


def test_ira_fast_against_ira(race, report):
    ratio = race(solving("ira-fast", 2000, 50), solving("ira", 2000, 50), 2)
    report("2,000 jobs, 50 machines: time of ira / ira-fast", 1 / ratio, ">= 100")


def test_relax_against_ira(race, report):
    report(
        "1,000 jobs, 20 machines: time of relax / ira",
        race(solving("relax", 1000, 20), solving("ira", 1000, 20), 3),
        "<= 1",
    )


@pytest.mark.parametrize(
    ("algorithm", "target"), [("ira-fast", "<= 10"), ("window", "<= 5"), ("three-halves", "<= 5")]
)
def test_a_million_jobs(race, report, algorithm, target):
    times = generate("uniform", 10**6, 1000).instance.times
    ratio = race(solving(algorithm, 10**6, 1000), lambda: np.argsort(times, kind="stable"))
    report(f"{algorithm}, 1e6 jobs: time / stable argsort", ratio, target)


@pytest.mark.parametrize("algorithm", ["ira-fast", "window"])
def test_growth(race, report, algorithm):
    ratio = race(solving(algorithm, 10**6, 1000), solving(algorithm, 10**5, 1000))
    report(f"{algorithm}: time at 1e6 / at 1e5 jobs", ratio, "<= 15")
