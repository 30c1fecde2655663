"""The shapes on which `auto` is most likely to fall short: in gap, in memory, or in proofs."""

import csv
import subprocess
import sys
from time import perf_counter

import numpy as np
import pytest

import smcc
from generators.capacities import CAPACITIES
from generators.times import clustered, few_values
from tests.oracle import DATA, needs_data

MEMORY = """
import resource, highspy, numpy as np, psutil, smcc
smcc.warm_up()
r = np.random.default_rng(0)
before = psutil.Process().memory_info().rss
times = {times}
smcc.solve(times, {capacity}, machines={machines}, time_limit={seconds})
peak = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print((peak - before) / (500e6 + 200 * len(times)))
"""
LONG_AND_TINY = "np.append(10**12 + r.integers(0, 10**9, {}), r.integers(1, 1000, {}))"
HUNGRY = {
    "50 long and 6,000 tiny jobs": (LONG_AND_TINY.format(50, 6000), None, 5, 4),
    "50 long and 12,000 tiny jobs": (LONG_AND_TINY.format(50, 12_000), None, 5, 4),
    "44 jobs of 16 digits on two machines": ("r.integers(1, 10**16, 44)", None, 2, 4),
    "2,000 jobs, 4 a machine": ("r.integers(1, 10**7, 2000)", 4, 500, 6),
    "3,000,000 jobs, 3 a machine": ("r.integers(1, 10**9, 3_000_000)", 3, 10**6, 8),
}


def capacities(kind, jobs, machines):
    return CAPACITIES[kind].draw(np.random.default_rng(1), jobs, machines, None)


@pytest.mark.parametrize(
    ("jobs", "machines", "kind"),
    [
        *(
            (jobs, 100_000, kind)
            for jobs in (300_000, 500_000)
            for kind in ("balanced", "none", "slack", "uneven")
        ),
        (400_000, 100_000, "3 to 5"),
        (999_999, 333_333, "balanced"),
    ],
)
def test_many_machines(race, report, jobs, machines, kind):
    rng = np.random.default_rng(0)
    caps = rng.integers(3, 6, machines) if kind == "3 to 5" else capacities(kind, jobs, machines)
    times = rng.integers(1, 10**9, jobs := caps.sum() if kind == "3 to 5" else jobs)
    what = f"auto, {jobs:,} jobs on {machines:,} machines, {kind}"
    report(f"{what}: gap in %", 100 * smcc.solve(times, caps).gap, "<= 0.01")
    ratio = race(lambda: smcc.solve(times, caps), lambda: np.argsort(times, kind="stable"), 2)
    report(f"{what}: time / stable argsort", ratio, "<= 20")


def worst_gap(draw, sizes):
    """In per cent, after at most 5 s, over 3 and 7 jobs a machine and two kinds of capacities."""
    gaps = []
    for seed, jobs in enumerate(sizes):
        for machines, kind in (jobs // 3, "slack"), (jobs // 7, "uneven"):
            times = draw(np.random.default_rng([seed, machines]), jobs)
            gaps.append(smcc.solve(times, capacities(kind, jobs, machines), time_limit=5).gap)
    return 100 * max(gaps)


@pytest.mark.parametrize("values", [4, 10])
def test_few_distinct_times(benchmark, report, values):
    arguments = lambda rng, jobs: few_values(rng, jobs, values), (2000, 21_000, 10**6)
    report(
        f"{values} distinct times, 5 s: worst gap in %", benchmark.pedantic(worst_gap, arguments), "<= 0.1"
    )


def test_clustered_times(benchmark, report):
    report(
        "clustered times, 5 s: worst gap in %",
        benchmark.pedantic(worst_gap, (clustered, (6000, 10**6))),
        "<= 0.5",
    )


@pytest.mark.skipif(sys.platform != "linux", reason="it reads the peak memory as Linux counts it")
@pytest.mark.parametrize("what", HUNGRY)
def test_memory(benchmark, report, what):
    code = MEMORY.format(**dict(zip(("times", "capacity", "machines", "seconds"), HUNGRY[what], strict=True)))
    share = float(benchmark.pedantic(subprocess.check_output, ([sys.executable, "-c", code],)))
    report(f"{what}: peak memory / (500 MB + 200 bytes a job)", share, "<= 1")


@needs_data
def test_the_published_instances(benchmark, report):
    """A file has the number of jobs, the number of machines, and the times."""

    def solve(row):
        _, machines, *times = map(int, (DATA / "published" / row["instance"]).read_text().split())
        started = perf_counter()
        result = smcc.solve(times, machines=machines, time_limit=10)
        assert result.lower_bound <= int(row["optimum"]) <= result.makespan
        return result.status == "optimal", perf_counter() - started

    rows = list(csv.DictReader((DATA / "published" / "optima.csv").read_text().splitlines()))
    proved, seconds = zip(*benchmark.pedantic(lambda: [solve(row) for row in rows]), strict=True)
    report("published instances, 10 s each: proved", sum(proved), f"= {len(rows)}")
    report("published instances: the slowest, in seconds", max(seconds), "<= 10")
    report("published instances: all, in seconds", sum(seconds))
