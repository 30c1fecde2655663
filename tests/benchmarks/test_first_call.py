"""Whole processes, each with an empty cache of compiled code."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from tests.oracle import DATA, needs_data

EXAMPLES = Path(__file__).parents[2] / "examples"
HARD = """
import json, time, numpy as np, smcc
times = np.random.default_rng(0).integers(1, 10**6, {jobs})
def timed(**settings):
    started = time.perf_counter()
    result = smcc.solve(times, "balanced", machines={machines}, **settings)
    return time.perf_counter() - started, result.makespan
"""


def cold(*arguments):
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        return subprocess.run(
            [sys.executable, *arguments], env=environment, check=True, capture_output=True
        ).stdout


def against_numpy(race, *arguments):
    return race(lambda: cold(*arguments), lambda: cold("-c", "import numpy"), 15)


def test_the_readme_example(race, report):
    ratio = against_numpy(
        race, "-c", "import smcc; print(smcc.solve([7, 5, 4, 3, 3, 2], capacities=[2, 4]).groups)"
    )
    report("first call, six jobs: time / importing numpy", ratio, "<= 3")


def test_the_roster(race, report):
    files = EXAMPLES / "rotations.csv", "--machines-file", EXAMPLES / "crews.csv"
    report(
        "first command, roster: time / importing numpy",
        against_numpy(race, "-m", "smcc", "solve", *files),
        "<= 5",
    )


@needs_data
def test_test_durations(race, report):
    path = next((DATA / "test-durations").glob("*.json"))
    ratio = against_numpy(race, "-m", "smcc", "solve", path, "--machines", "8", "--effort", "quick")
    report("first command, 1,774 tests, quick: time / importing numpy", ratio, "<= 5")


@pytest.mark.parametrize("machines", [4, 25])
def test_a_time_limit(benchmark, report, machines):
    code = (
        HARD.format(jobs=100, machines=machines)
        + "print(json.dumps([timed(time_limit=1), timed(effort='quick')]))"
    )
    (seconds, makespan), (_, quick) = json.loads(benchmark.pedantic(cold, ("-c", code)))
    report(f"first call, time_limit=1, 100 jobs on {machines}: seconds", seconds, "<= 1.3")
    report(f"first call, time_limit=1, 100 jobs on {machines}: makespan / quick's", makespan / quick, "<= 1")


def test_a_loop_of_quick_calls(benchmark, report):
    code = (
        HARD.format(jobs=256, machines=32)
        + """
calls, started = [], time.perf_counter()
while time.perf_counter() < started + 15:
    calls.append(timed(effort="quick")[0])
smcc.warm_up()
print(json.dumps([calls, np.median([timed(effort="quick")[0] for _ in range(1000)])]))
"""
    )
    calls, compiled = json.loads(benchmark.pedantic(cold, ("-c", code)))
    switch = next(i for i in range(len(calls)) if sorted(calls[i : i + 99])[49] < 2 * compiled)
    report("first loop of quick calls: the slowest, in seconds", max(calls), "<= 1")
    report("first loop of quick calls: seconds until compiled speed", sum(calls[: switch + 50]), "<= 30")


def test_default_effort(race, report):
    start = HARD.format(jobs=100, machines=25)
    waiting = start + "from smcc.backends import kernels; kernels.COMPILE_SECONDS = -1; timed()"
    ratio = race(lambda: cold("-c", start + "timed()"), lambda: cold("-c", waiting), 2)
    report("first call, hard, default effort: time / compiling each kernel first", ratio, "<= 1")
