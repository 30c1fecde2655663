"""The figure of how the anytime algorithms improve with time, beside those that give a single answer."""

from __future__ import annotations

import numpy as np
import pandas as pd

from experiments.report import comparisons, style
from experiments.report.comparisons import Comparison
from experiments.report.figures.costs import CURVE_STEPS, SHORTEST_TIME
from experiments.report.material import MOST_SETS, Material, joined, worth_a_panel
from experiments.report.style import Drawing, Look
from experiments.report.wording import bounds_note, counted, listed, setting, yardstick

MARKERS_A_CURVE = 6


def mean_curve(runs: pd.DataFrame, curves: pd.DataFrame) -> pd.Series:
    """One algorithm's mean excess by time, from the moment when it has a schedule for every instance.

    A run that announced nothing has its schedule from its end on.
    """
    ends = runs[["instance", "seconds", "makespan"]]
    points = pd.concat([curves[curves.instance.isin(runs.instance)][list(ends)], ends])
    points = points.astype({"seconds": float, "makespan": float}).sort_values("seconds", kind="stable")
    references = points.instance.map(runs.set_index("instance").reference.astype(float))
    excess = (100 * (points.makespan / references - 1)).fillna(0)
    first = max(points.groupby("instance").seconds.min().max(), SHORTEST_TIME)
    times = np.geomspace(first, max(runs.seconds.max(), runs.time_limit.max(), first), CURVE_STEPS)
    # The sum of the excesses changes by each run's own steps.
    total = excess.groupby(points.instance.to_numpy()).diff().to_numpy()
    total = np.where(np.isnan(total), excess, total).cumsum()
    latest = points.seconds.to_numpy().searchsorted(times * (1 + 1e-9), "right") - 1
    return pd.Series(np.maximum(total[latest], 0) / len(runs), times)


def _panels(material: Material) -> dict[Comparison, dict[str, pd.Series]]:
    """One set for each mix of anytime algorithms, with the curve of each algorithm that has no failure."""
    runs, curves = material.runs, material.curves
    runs = runs[
        runs.jobs <= runs.jobs[runs.instance.isin(curves.instance)].max()
    ]  # larger runs keep no curve
    by_mix: dict[frozenset[str], Comparison] = {}
    for each in worth_a_panel(comparisons.of(runs)):
        by_mix.setdefault(frozenset(each.labels) & frozenset(curves.algorithm), each)
    panels = {}
    for anytime, each in by_mix.items():
        lines = {
            str(label): mean_curve(rows, curves[curves.algorithm == label])
            for label, rows in each.runs.groupby("algorithm", sort=False)
            if anytime and not rows.failed.any()
        }
        if any(line.any() for label, line in lines.items() if label in anytime):
            panels[each] = lines
    return dict(list(panels.items())[:MOST_SETS])


def convergence(material: Material) -> Drawing | None:
    if material.curves.empty or not (panels := _panels(material)):
        return None
    anytime, palette, runs = set(material.curves.algorithm), material.palette, joined(list(panels))
    curve: Look = {"markevery": CURVE_STEPS // MARKERS_A_CURVE, "drawstyle": "steps-post"}
    figure, every = style.panels("How soon do the anytime algorithms get close?", len(panels), sharey=True)
    for axes, (comparison, lines) in zip(every, panels.items(), strict=True):
        for label, line in lines.items():
            if label in anytime:
                axes.plot(line, **palette.look(label, **curve))
            else:
                axes.plot(line.iloc[:1], **palette.look(label))
        style.log_x(axes, "seconds")
        style.set_title(axes, counted(comparison.size, "instance"))
    style.excess_axis(every[0], "y", max(axes.dataLim.y1 for axes in every))
    figure.supylabel("mean excess so far", size="medium")
    drawn = {label for lines in panels.values() for label in lines}
    style.legend(figure, palette.entries(drawn & anytime) + palette.entries(drawn - anytime, linestyle=""))
    caption = (
        f"Mean excess over {yardstick(runs)}, from the moment when an algorithm has a schedule for every "
        f"instance of the panel: {listed(each.description for each in panels)}."
    )
    caption += " One that gives a single answer is a dot, at the time of its slowest run." * bool(
        drawn - anytime
    )
    caption += " One with a failed run is left out." * bool(runs.failed.any())
    return Drawing(figure, f"{caption} {setting(runs)} {bounds_note(runs)}")
