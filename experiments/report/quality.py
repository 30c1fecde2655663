"""Figures of how good the schedules are. Each function gives `None` where the study has no data for it."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.report import sweeps
from experiments.report.speed import draw_times
from experiments.report.style import excess_y, legend, log_x, look, panels, shown

MOST_PANELS = 32
GREY: dict[str, Any] = {"color": "#666666"}
HOLLOW = (
    "mean over a lower bound,\nwhere no optimum is known",
    GREY | {"marker": "o", "mfc": "white", "ls": ""},
)
SPREAD = ("middle half", GREY | {"linewidth": 7, "alpha": 0.25})
WORST = ("worst", GREY | {"marker": "_", "markersize": 8, "ls": ""})


def draw_excess(axes: Axes, runs: pd.DataFrame, x: str, spread: bool = False) -> None:
    """Lines are means against known optima. Means against bounds are hollow markers of their own."""
    for label, rows in sweeps.finished(runs).groupby("algorithm", sort=False):
        style, excess = look(str(label)), 100 * (rows.ratio - 1)
        known = excess[rows.reference_is_optimal].groupby(rows[x])
        axes.plot(known.mean(), **style)
        if spread and len(known):
            low, high = known.quantile(0.25), known.quantile(0.75)
            axes.fill_between(low.index, low, high, color=style["color"], alpha=0.12, linewidth=0)
            axes.plot(known.max(), color=style["color"], marker="_", markersize=8, linestyle="")
        bounded = excess[~rows.reference_is_optimal].groupby(rows[x]).mean()
        axes.plot(bounded, **style | {"linestyle": "", "markerfacecolor": "white"})
    excess_y(
        axes, "excess over the optimum" if runs.reference_is_optimal.any() else "excess over a lower bound"
    )


def _legend(figure: Figure, runs: pd.DataFrame, *extra: tuple[str, dict]) -> Figure:
    done = sweeps.finished(runs)
    legend(figure, done.algorithm, [*extra] + [HOLLOW] * (not done.reference_is_optimal.all()))
    return figure


def headline(runs: pd.DataFrame) -> Figure | None:
    runs = sweeps.by_size(runs)
    runs = runs[runs.reference_is_optimal]
    if sweeps.finished(runs).jobs.nunique() < 2:
        return None
    kinds = list(sweeps.finished(runs).groupby("capacities", sort=False))[:3]
    figure, every = panels("How far above the optimum is each algorithm?", len(kinds), sharey=True)
    drawn = []
    for axes, (kind, rows) in zip(every, kinds, strict=True):
        # Only algorithms that took nearly every instance, so that the curves compare like with like.
        taken = rows.algorithm.value_counts()
        drawn.append(rows := rows[rows.algorithm.isin(taken.index[taken >= 0.9 * taken.max()])])
        for label, own in rows.groupby("algorithm", sort=False):
            axes.plot(100 * (own.groupby("jobs").ratio.mean() - 1), **look(str(label)))
        axes.set_title(f"capacities: {shown(kind)}\n{rows.instance.nunique():,} instances of known optimum")
        log_x(axes, "jobs")
    every[0].set_ylabel("mean excess over the optimum (%)")
    return _legend(figure, pd.concat(drawn))


def ratio_by_size(runs: pd.DataFrame) -> Figure | None:
    core = sweeps.by_size(runs)
    rest = sweeps.typical(runs)[lambda rows: ~rows.family.isin(core.family)]
    chosen = sweeps.finished(pd.concat([core, rest]))
    groups = list(chosen[chosen.jobs > 0].groupby(["family", "capacities"], sort=False))[:MOST_PANELS]
    if not groups:
        return None
    figure, every = panels("How does the ratio change with size, in each family?", len(groups), across=4)
    for axes, ((family, kind), rows) in zip(every, groups, strict=True):
        draw_excess(axes, rows, "jobs", spread=True)
        log_x(axes, "jobs")
        axes.set_title(f"{shown(family)}, capacities: {shown(kind)}")
    return _legend(figure, chosen, SPREAD, WORST)


def _by_capacities(runs: pd.DataFrame, title: str, x: str, label: str) -> Figure | None:
    kinds = [
        (kind, rows) for kind, rows in sweeps.finished(runs).groupby("capacities") if rows[x].nunique() > 2
    ]
    if not kinds:
        return None
    figure, every = panels(title, len(kinds), sharey=True)
    for axes, (kind, rows) in zip(every, kinds, strict=True):
        draw_excess(axes, rows, x)
        axes.set(
            title=f"{shown(rows.family.iloc[0])}, {rows.jobs.iloc[0]:,} jobs, capacities: {shown(kind)}",
            xlabel=label,
        )
        if x == "share":
            log_x(axes, label)
    every[0].set_ylim(top=max(1.5, 1.5 * max(axes.dataLim.y1 for axes in every)))
    return _legend(figure, runs)


def ratio_by_slack(runs: pd.DataFrame) -> Figure | None:
    runs = runs[runs.capacities.isin(["slack", "uneven"])].assign(spare=lambda rows: 100 * rows.slack)
    runs = sweeps.varying(runs, "spare", ["family", "jobs", "machines"])
    return _by_capacities(runs, "Do spare slots help?", "spare", "spare slots (% of the jobs)")


def ratio_by_jobs_per_machine(runs: pd.DataFrame) -> Figure | None:
    runs = sweeps.varying(runs[runs.jobs > 0], "machines", ["family", "jobs"])
    title = "Are few jobs a machine harder than many?"
    return _by_capacities(runs.assign(share=runs.jobs / runs.machines), title, "share", "jobs a machine")


def adversarial(runs: pd.DataFrame) -> Figure | None:
    runs = sweeps.finished(runs[(runs.kind == "adversarial") & runs.reference_is_optimal])
    if runs.empty:
        return None
    figure, every = panels("Do the adversarial families approach their limits?", runs.family.nunique())
    for axes, (family, rows) in zip(every, runs.groupby("family", sort=False), strict=True):
        target = rows.target.iloc[0]
        for label, own in rows.groupby("algorithm", sort=False) if target else ():
            axes.plot(own.groupby("jobs").ratio.mean(), **look(str(label)))
        if not target:
            axes.plot((rows.reference.astype(float) / rows.lp_bound).groupby(rows.jobs).mean(), "o-", **GREY)
        axes.axhline(rows.limit.iloc[0], linestyle="--", linewidth=1, **GREY)
        axes.set_title(f"{shown(family)}, against {target or 'the LP'}")
        axes.set_ylabel("makespan / optimum" if target else "optimum / LP optimum")
        log_x(axes, "jobs")
    legend(figure, runs.algorithm, [("the family's limit", GREY | {"linestyle": "--"})])
    return figure


def two_machines(runs: pd.DataFrame) -> Figure | None:
    special = runs.instance[runs.base.str.startswith("two-machine") & runs.status.isin(sweeps.DONE)]
    runs = sweeps.typical(runs[runs.instance.isin(special) & (runs.jobs > 0)])
    if runs.empty:
        return None
    figure, (left, right) = panels("On two machines, what does an exact answer cost?", 2)
    draw_excess(left, runs, "jobs")
    log_x(left, "jobs")
    draw_times(right, runs, "jobs")
    return _legend(figure, runs)


def profile(runs: pd.DataFrame) -> Figure | None:
    """Dolan and More's performance profile, of the makespan. A failed or skipped run never counts as near."""
    runs = sweeps.typical(runs)
    done = sweeps.finished(runs)
    if done.algorithm.nunique() < 2:
        return None
    figure, (axes,) = panels("On what share of its instances is an algorithm within x of the best one?")
    makespans = done.makespan.astype(float)
    excess = (100 * (makespans / makespans.groupby(done.instance).transform("min") - 1)).fillna(0)
    steps = np.append(0, np.geomspace(0.001, max(10, 1.2 * excess.replace(np.inf, 0).max()), 120))
    for label, own in excess.groupby(done.algorithm, sort=False):
        within = np.sort(own).searchsorted(steps + 1e-12, "right") / (runs.algorithm == label).sum()
        axes.plot(steps, 100 * within, markevery=12, **look(str(label)))
    axes.set_xscale("symlog", linthresh=0.01, linscale=0.6)
    axes.xaxis.set_major_formatter("{x:g}%")
    axes.set(
        xlabel="excess over the best makespan found",
        ylabel="instances (%), skips included",
        xlim=(0, steps[-1]),
    )
    legend(figure, done.algorithm)
    return figure


def quality_by_time(runs: pd.DataFrame) -> Figure | None:
    done = sweeps.finished(sweeps.typical(runs))
    done = sweeps.shared(done[done.reference_is_optimal] if done.reference_is_optimal.any() else done)
    if done.empty:
        return None
    figure, (axes,) = panels(
        f"What quality does the time buy? Means over {done.instance.nunique():,} shared instances"
    )
    for label, rows in done.groupby("algorithm", sort=False):
        axes.plot(rows.seconds.mean(), 100 * (rows.ratio.mean() - 1), **look(str(label)) | {"markersize": 10})
    excess_y(
        axes, "excess over the optimum" if done.reference_is_optimal.all() else "excess over a lower bound"
    )
    log_x(axes, "seconds")
    legend(figure, done.algorithm)
    return figure
