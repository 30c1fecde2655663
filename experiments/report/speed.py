"""Figures of time, memory and outcomes. Each function gives `None` where the study has no data for it."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.report import sweeps
from experiments.report.style import legend, log_x, log_y, look, panels, shown

STATUSES = {
    "optimal": "#0072B2",
    "feasible": "#9CCBE8",
    "skipped": "#DDDDDD",
    "timeout": "#E69F00",
    "memout": "#CC79A7",
    "crash": "#000000",
    "error": "#D55E00",
    "invalid": "#882255",
}
FAILED = ("some runs failed", {"color": "#D55E00", "marker": "x", "linestyle": "", "markersize": 8})


def draw_times(axes: Axes, runs: pd.DataFrame, x: str, y: str = "seconds") -> bool:
    """Medians of the finished runs. A cross on the top edge marks a size with failures; say if any."""
    for label, rows in sweeps.finished(runs).groupby("algorithm", sort=False):
        axes.plot(rows.groupby(x)[y].median().clip(lower=1e-6 if y == "seconds" else 0.1), **look(str(label)))
    failed = runs[~runs.status.isin([*sweeps.DONE, "skipped"])]
    for label, rows in failed.groupby("algorithm", sort=False):
        sizes, colour = rows[x].unique(), look(str(label))["color"]
        axes.plot(
            sizes,
            [1] * len(sizes),
            "x",
            color=colour,
            ms=8,
            clip_on=False,
            transform=axes.get_xaxis_transform(),
        )
    log_x(axes, x)
    log_y(axes, "seconds (median)" if y == "seconds" else "peak memory added (MB, median)")
    return len(failed) > 0


def _growth(runs: pd.DataFrame, title: str, x: str, y: str) -> Figure | None:
    runs = runs[runs[x] > 0]
    if sweeps.finished(runs).dropna(subset=y)[x].nunique() < 2:
        return None
    figure, (axes,) = panels(title)
    failed = draw_times(axes, runs, x, y)
    legend(figure, runs.algorithm[runs.status != "skipped"], [FAILED] * failed)
    return figure


def time_by_size(runs: pd.DataFrame) -> Figure | None:
    return _growth(sweeps.by_jobs(runs), "How does the time grow with the jobs?", "jobs", "seconds")


def memory_by_size(runs: pd.DataFrame) -> Figure | None:
    return _growth(sweeps.by_jobs(runs), "How does the memory grow with the jobs?", "jobs", "peak_mb")


def time_by_machines(runs: pd.DataFrame) -> Figure | None:
    runs = sweeps.varying(runs, "machines", ["family", "jobs"])
    title = f"How does the time for {runs.jobs.max():,} jobs grow with the machines?"
    return _growth(runs, title, "machines", "seconds")


def cactus(runs: pd.DataFrame) -> Figure | None:
    proved = runs[runs.status == "optimal"]
    if proved.empty:
        return None
    figure, (axes,) = panels("How many instances does each algorithm prove optimal within a time?")
    for label, rows in proved.groupby("algorithm", sort=False):
        ranks = np.unique(np.linspace(0, len(rows) - 1, 300).astype(int))
        seconds = np.sort(rows.seconds.clip(lower=1e-6))[ranks]
        axes.plot(ranks + 1, seconds, markevery=max(1, len(ranks) // 10), **look(str(label)))
    axes.set_xlabel("instances proved optimal")
    log_y(axes, "seconds for one instance")
    tried = runs.algorithm[runs.status != "skipped"].value_counts()
    entries = [
        (f"{shown(label)}, of {tried[label]:,} tried", look(label)) for label in proved.algorithm.unique()
    ]
    legend(figure, [], entries[:22])
    return figure


def outcomes(runs: pd.DataFrame) -> Figure:
    counts = pd.crosstab(runs.algorithm, runs.status).loc[runs.algorithm.unique()[:60]]
    figure, (axes,) = panels("How did the runs end?")
    figure.set_figheight(max(2.8, 1.3 + 0.25 * len(counts)))
    left = np.zeros(len(counts))
    for status in (status for status in STATUSES if status in counts):
        axes.barh(range(len(counts)), counts[status], left=left, color=STATUSES[status], label=status)
        left += counts[status].to_numpy()
    axes.set_yticks(range(len(counts)), [shown(label) for label in counts.index])
    axes.set(xlabel="runs", ylim=(len(counts) - 0.4, -0.6))
    figure.legend(loc="outside right center")
    return figure
