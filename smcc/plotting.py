"""The load chart of a schedule."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from smcc.formats.decoding import PathLike
from smcc.formats.numbers import format_time
from smcc.formats.output import printable, replacing
from smcc.model.errors import SMCCError, show
from smcc.model.packages import require
from smcc.model.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PICTURES = (".png", ".svg", ".pdf")
MOST_BARS, MOST_BLOCKS, MOST_STEPS = 40, 600, 2000
BLUE, LIGHT, RED = "#0072B2", "#9CCBE8", "#D55E00"


def plot(result: Result, path: PathLike | None = None) -> Figure:
    """Draw each machine's load against the lower bound, and save it if `path` names a PNG, SVG or PDF."""
    if not isinstance(result, Result):
        raise SMCCError(f"plot takes a Result, not {show(result)}.")
    return draw(result, path, 0)


def check_picture(path: PathLike) -> None:
    if Path(path).suffix.lower() not in PICTURES:
        raise SMCCError(f"Cannot draw into {path}. End the name with {', '.join(PICTURES)}.")


def draw(result: Result, path: PathLike | None, clock: int) -> Figure:
    """As `plot`, with times shown as `format_time` does for `clock`."""
    require("matplotlib", "Drawing")
    from matplotlib.figure import Figure
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    k, unit = result.instance.machines, 3600 if clock in (2, 3) else 60 if clock else 1
    figure = Figure(figsize=(9, 2.2 + 0.3 * k if k <= MOST_BARS else 5), layout="constrained")
    axes = figure.subplots()
    (_bars if k <= MOST_BARS else _profile)(axes, result, unit)
    line, axis = (axes.axvline, axes.xaxis) if k <= MOST_BARS else (axes.axhline, axes.yaxis)
    bound = f"lower bound {format_time(result.lower_bound, clock)}"
    line(result.lower_bound / unit, color=RED, linestyle="--", label=bound)
    axis.set_label_text("load" if clock else "load (in the unit of the times)")
    if clock:
        axis.set_major_locator(MaxNLocator(integer=True))
        axis.set_major_formatter(
            FuncFormatter(lambda value, _: format_time(round(max(value, 0) * unit), clock))
        )
    verdict = (
        "optimal" if result.status == "optimal" else f"at most {100 * result.gap:.2g}% above the optimum"
    )
    sizes = f"{result.instance.jobs:,} jobs on {k:,} machines"
    axes.set_title(f"{sizes}: makespan {format_time(result.makespan, clock)}, {verdict}", loc="left")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower right", frameon=False)
    if path is not None:
        check_picture(path)
        with replacing(path) as draft, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")
            figure.savefig(draft, format=Path(path).suffix[1:].lower(), dpi=130)
    return figure


def _bars(axes: Axes, result: Result, unit: int) -> None:
    """One bar a machine, cut into its jobs where they are few enough to see."""
    instance = result.instance
    counts = np.bincount(result.assignment, minlength=instance.machines)
    scale = (result.makespan or 1) / unit
    if instance.jobs > MOST_BLOCKS:
        axes.barh(range(instance.machines), np.array(result.loads) / unit, color=LIGHT)
    for machine in range(instance.machines if instance.jobs <= MOST_BLOCKS else 0):
        jobs = np.flatnonzero(result.assignment == machine)
        jobs = jobs[(-instance.times[jobs]).argsort(kind="stable")]
        widths = instance.times[jobs] / unit
        starts = widths.cumsum() - widths
        axes.barh([machine] * len(jobs), widths, left=starts, color=LIGHT, edgecolor="white")
        for job, start, width in zip(jobs.tolist(), starts, widths, strict=True):
            name = printable(instance.names[job] if instance.names else job)
            if len(name) + 1 < 100 * width / scale:
                axes.text(
                    start + width / 2, machine, name, ha="center", va="center", size=8, parse_math=False
                )
    names = instance.machine_names or range(instance.machines)
    labels = [
        f"{printable(name)[:30]}  ({count:,}{f' of {capacity:,}' * (capacity < instance.jobs)})"
        for name, count, capacity in zip(names, counts.tolist(), instance.capacities.tolist(), strict=True)
    ]
    axes.set_yticks(range(instance.machines), labels, parse_math=False)
    axes.set(ylabel="machine (jobs)", ylim=(instance.machines - 0.4, -0.6), xlim=(0, 1.03 * scale))


def _profile(axes: Axes, result: Result, unit: int) -> None:
    loads = np.sort(result.loads)[::-1] / unit
    ranks = np.unique(np.linspace(0, len(loads) - 1, MOST_STEPS).astype(int))
    axes.stairs(loads[ranks], np.append(ranks, len(loads)), fill=True, facecolor=LIGHT, edgecolor=BLUE)
    axes.set(xlabel="machines, most loaded first", xlim=(0, len(loads)), ylim=(0, 1.08 * (loads[0] or 1)))
