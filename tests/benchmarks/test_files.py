import shutil
from time import perf_counter

import numpy as np
import pandas as pd
import pytest

import smcc
from experiments.report import write_report, write_runs
from tests.experiments.table import made_up_runs, opened

ROWS = 10**6
TABLES = {
    "names, whole times": lambda times: {"job": [f"job {j}" for j in range(ROWS)], "time": times},
    "ids, decimals": lambda times: {"id": range(ROWS), "hours": times / 100},
    "shuffled ids, 17 digits": lambda times: {"id": times.argsort(), "time": times**0.5},
    "names, h:mm": lambda times: {
        "job": [f"job {j}" for j in range(ROWS)],
        "time": [f"{time % 24}:{time % 59:02}" for time in times.tolist()],
    },
    "thousands separators": lambda times: {"time": [f"{time:,}.5" for time in times.tolist()], "x": "a"},
    "names, 1h 30m": lambda times: {
        "job": [f"job {j}" for j in range(ROWS)],
        "time": [f"{time % 24}h {time % 59}m" for time in times.tolist()],
    },
    "one column": lambda times: {"time": times},
}


@pytest.mark.parametrize("kind", TABLES)
def test_a_million_rows(race, report, tmp_path, kind):
    path = tmp_path / "jobs.csv"
    pd.DataFrame(TABLES[kind](np.random.default_rng(0).integers(1, 10**5, ROWS))).to_csv(path, index=False)
    ratio = race(lambda: smcc.read(path, machines=10), lambda: pd.read_csv(path), 5)
    report(f"read 1e6 rows, {kind}: time / pandas.read_csv", ratio, "<= 3")


def test_a_report_of_100_000_rows(benchmark, report, tmp_path):
    write_runs(made_up_runs(10_000, [f"algorithm {i}" for i in range(10)]), tmp_path)
    started = perf_counter()
    benchmark.pedantic(lambda: write_report(tmp_path))
    report("report of 100,000 rows: seconds", perf_counter() - started, "<= 60")
    if shutil.which("chromium"):
        with opened(tmp_path / "report.html") as (page, problems):
            assert page.locator("#runs .count").inner_text() == "200 of 100000 rows" and not problems
