import numpy as np

from smcc.auto.local.walker import Walker
from tests.oracle import brute_force, checked_makespan


def start(rng, n, k, high):
    times = np.sort(rng.integers(0, high, n))[::-1].copy()
    caps = np.sort(1 + rng.multinomial(n + rng.integers(0, 4) - k, np.ones(k) / k))[::-1].copy()
    return times, caps, rng.permutation(np.repeat(np.arange(k), caps))[:n]


def test_resplitting_two_machines_is_exact():
    rng = np.random.default_rng(0)
    for _ in range(150):
        times, caps, machines = start(rng, int(rng.integers(2, 13)), 2, 10**9)
        walker = Walker(times, caps, machines, 0)
        makespan = walker.descend(10**7)
        assert makespan == checked_makespan(times, caps, walker.machines) == brute_force(times, caps)


def test_the_walk_keeps_capacities_and_reports_its_records():
    rng = np.random.default_rng(1)
    for n, k, high in [(12, 5, 4), (40, 13, 1000), (300, 4, 10**15), (900, 300, 10**6)] * 3:
        times, caps, machines = start(rng, n, k, high)
        walker = Walker(times, caps, machines, 5)
        first = record = checked_makespan(times, caps, machines)
        for _ in range(10):
            record = walker.walk(record, 0, 50_000)
            assert checked_makespan(times, caps, walker.best) == record
            assert checked_makespan(times, caps, walker.machines) >= record
        assert record < first or high == 4
