"""Benchmarks report ratios to a baseline of the same run. They never fail on a time."""

from time import perf_counter

import pytest

ROWS = []


@pytest.fixture
def report(benchmark):
    """`report(what, value, target)` adds a line to the table at the end of the run."""

    def add(what, value, target=""):
        benchmark.extra_info[what] = value
        ROWS.append((what, value, target))

    return add


@pytest.fixture
def race(benchmark):
    """`race(ours, baseline)` runs the two in turn and returns the ratio of their best times."""

    def run(ours, baseline, rounds=7):
        times = {ours: [], baseline: []}

        def timed(function):
            started = perf_counter()
            function()
            times[function].append(perf_counter() - started)

        benchmark.pedantic(lambda: timed(ours), setup=lambda: timed(baseline), rounds=rounds)
        return min(times[ours]) / min(times[baseline])

    return run


def pytest_terminal_summary(terminalreporter):
    if ROWS:
        terminalreporter.section("measured against the targets")
        width = max(len(what) for what, _, _ in ROWS)
        for what, value, target in ROWS:
            terminalreporter.line(f"{what:<{width}}  {value:>10.4g}  {target}")
