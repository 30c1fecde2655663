"""What rules cost. The quality of the general engine is in the study `rules`."""

import tracemalloc

import numpy as np
import pytest

import smcc
from generators import generate


def with_rules(jobs, machines):
    """A sixteenth of the jobs pinned, as many pairs together and triples apart, and starting loads."""
    rng = np.random.default_rng(0)
    times, order, count = rng.integers(10, 1001, jobs), rng.permutation(jobs), jobs // 16
    return times, {
        "pinned": {job: index % machines for index, job in enumerate(order[:count].tolist())},
        "together": order[count : 3 * count].reshape(-1, 2).tolist(),
        "apart": order[3 * count : 6 * count].reshape(-1, 3).tolist(),
        "start_loads": rng.integers(0, 1000, machines),
    }


@pytest.mark.parametrize(
    ("jobs", "machines", "effort", "rounds", "target"),
    [(256, 32, "quick", 300, 5), (100_000, 1000, "normal", 5, 10)],
)
def test_time(race, report, jobs, machines, effort, rounds, target):
    times, rules = with_rules(jobs, machines)

    def solving(**more):
        return lambda: smcc.solve(times, "balanced", machines=machines, effort=effort, **more)

    what = f"pins, groups and starting loads, {jobs:,} jobs, {effort}"
    report(f"{what}: time / without", race(solving(**rules), solving(), rounds), f"<= {target}")
    report(f"{what}: gap in %", 100 * solving(**rules)().gap)


def test_memory(benchmark, report):
    def peak(machines):
        times, rules = with_rules(100_000, machines)
        tracemalloc.start()
        smcc.solve(times, "balanced", machines=machines, **rules)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    report(
        "rules, 100,000 jobs: peak memory on 1,000 machines / on 100",
        benchmark.pedantic(peak, (1000,)) / peak(100),
        "about 1",
    )


@pytest.mark.parametrize("time_limit", [None, 10])
def test_pack(benchmark, report, time_limit):
    def packings():
        return [
            smcc.pack(generate("triplets", jobs, seed=seed).instance.times, 1000, time_limit=time_limit)
            for jobs in (60, 120)
            for seed in range(10)
        ]

    found, what = benchmark.pedantic(packings), f"pack, triplets of 60 and 120 jobs, time_limit={time_limit}"
    report(f"{what}: proved of 20", sum(packing.status == "optimal" for packing in found), "20")
    report(f"{what}: the slowest, in seconds", max(packing.schedule.seconds for packing in found), "<= 10")
