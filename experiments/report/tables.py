"""The summaries. A ratio to the optimum and a ratio to a bound never share a column."""

from __future__ import annotations

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from experiments.report import sweeps

RESAMPLES = 1000
MOST_PAIRED = 40


def _interval(values: np.ndarray) -> tuple[float, float]:
    """The 95% percentile bootstrap interval of the mean."""
    if len(values) < 2:
        return np.nan, np.nan
    rng = np.random.default_rng(0)
    found = stats.bootstrap(
        (values,), np.mean, n_resamples=RESAMPLES, batch=100, method="percentile", random_state=rng
    )
    return found.confidence_interval.low, found.confidence_interval.high


def _line(rows: pd.DataFrame, intervals: bool) -> dict[str, Any]:
    status, ratio = rows.status.to_numpy(), rows.ratio.to_numpy()
    done, known = np.isin(status, sweeps.DONE), rows.reference_is_optimal.to_numpy()
    exact, bounded, seconds = ratio[done & known], ratio[done & ~known], rows.seconds.to_numpy()[done]

    def of(values: np.ndarray, function: Any) -> float:
        return float(function(values)) if len(values) else np.nan

    line = {
        "runs": len(rows),
        "failed": int((~done & (status != "skipped")).sum()),
        "skipped": int((status == "skipped").sum()),
        "proved": int((status == "optimal").sum()),
        "optimum known": len(exact),
        "mean ratio to optimum": of(exact, np.mean),
    }
    if intervals:
        line["95% from"], line["95% to"] = _interval(exact)
    return line | {
        "worst ratio to optimum": of(exact, np.max),
        "bound only": len(bounded),
        "mean ratio to bound": of(bounded, np.mean),
        "mean seconds": of(seconds, np.mean),
    }


def summary(runs: pd.DataFrame, keys: list[str], intervals: bool = False) -> pd.DataFrame:
    groups = runs.groupby(keys, sort=False)
    return pd.DataFrame([dict(zip(keys, key, strict=True)) | _line(rows, intervals) for key, rows in groups])


def paired(runs: pd.DataFrame) -> pd.DataFrame:
    """Each pair of algorithms on the instances that both finished: Wilcoxon's test, corrected."""
    done = sweeps.finished(runs)
    wide = done.pivot(index="instance", columns="algorithm", values="makespan")
    lines = []
    for first, second in combinations(done.algorithm.unique()[:MOST_PAIRED], 2):
        one, other = wide[[first, second]].dropna().to_numpy().T
        if len(one):
            change = (one - other).astype(float) / np.maximum(np.minimum(one, other).astype(float), 1e-300)
            differing = change[change != 0]
            method = (
                "exact" if len(differing) <= 25 and len(set(abs(differing))) == len(differing) else "approx"
            )
            p = stats.wilcoxon(differing, method=method).pvalue if len(differing) else 1.0
            counts = (int(chosen.sum()) for chosen in (change < 0, change == 0, change > 0))
            lines.append((first, second, len(one), *counts, 100 * change.mean(), p))
    columns = [
        "first",
        "second",
        "shared",
        "first better",
        "tied",
        "second better",
        "first larger by (%)",
        "p (Holm)",
    ]
    table = pd.DataFrame(lines, columns=columns)
    table["p (Holm)"] = holm(table["p (Holm)"].to_numpy(float))
    return table


def holm(p: np.ndarray) -> np.ndarray:
    order, adjusted = p.argsort(), np.empty(len(p))
    adjusted[order] = np.minimum(1, np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)))
    return adjusted


def growth(runs: pd.DataFrame) -> pd.DataFrame:
    """The exponent e of a fit c * jobs^e over each algorithm's last two decades of sizes."""
    lines = []
    for label, rows in sweeps.finished(sweeps.by_jobs(runs)).groupby("algorithm", sort=False):
        rows = rows[(rows.jobs * 100 >= rows.jobs.max()) & (rows.jobs > 0)]
        medians = rows.groupby("jobs")[["seconds", "peak_mb"]].median()
        if len(medians) >= 3:
            fits = [_exponent(medians[column]) for column in medians]
            lines.append((label, medians.index[0], medians.index[-1], *fits, *medians.iloc[-1]))
    columns = [
        "algorithm",
        "from jobs",
        "to jobs",
        "time exponent",
        "memory exponent",
        "seconds at most jobs",
        "MB at most jobs",
    ]
    return pd.DataFrame(lines, columns=columns).dropna(axis=1, how="all")


def _exponent(values: pd.Series) -> float:
    values = values[values > 0]
    return round(np.polyfit(np.log(values.index), np.log(values), 1)[0], 2) if len(values) >= 3 else np.nan


def problems(runs: pd.DataFrame) -> pd.DataFrame:
    failed = runs[~runs.status.isin([*sweeps.DONE, "skipped"])]
    return failed[["algorithm", "instance", "status", "reason", "traceback", "reproduce"]]


def skips(runs: pd.DataFrame) -> pd.DataFrame:
    groups = runs[runs.status == "skipped"].groupby("algorithm", sort=False)
    return groups.agg(skipped=("reason", "size"), example=("reason", "first")).reset_index()


def worst(runs: pd.DataFrame, count: int = 3) -> pd.DataFrame:
    rows = (
        runs[runs.ratio > 1]
        .sort_values("ratio", ascending=False, kind="stable")
        .groupby("algorithm")
        .head(count)
    )
    return with_reference(rows)[["algorithm", "instance", "ratio", "against", "reproduce"]]


def with_reference(runs: pd.DataFrame) -> pd.DataFrame:
    return runs.assign(against=np.where(runs.reference_is_optimal, "optimum", "lower bound"))
