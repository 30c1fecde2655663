"""What the command shows people."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from smcc.formats.numbers import format_time
from smcc.formats.output import aligned, printable
from smcc.model.packages import is_installed
from smcc.model.result import Result

MOST_MACHINES, MOST_CHARACTERS = 40, 70


def verdict(result: Result, clock: int) -> str:
    status = "optimal (proved)"
    if result.status != "optimal":
        status = f"feasible, at most {100 * result.gap:.3g}% above the optimum"
    lines = [
        ["makespan", format_time(result.makespan, clock)],
        ["lower bound", f"{format_time(result.lower_bound, clock)} ({result.proof})"],
        ["status", status],
    ]
    return aligned(lines, "<<")


def schedule_text(result: Result, clock: int) -> str:
    """A line a machine; of very many machines, the most and the least loaded."""
    instance, k = result.instance, result.instance.machines
    shown = list(range(k))
    if k > MOST_MACHINES:
        order = np.argsort(result.loads, kind="stable")[::-1].tolist()
        shown = [*order[:15], -1, *order[-5:]]
    table, cut = [["machine", "load", "jobs", "capacity", ""]], k > MOST_MACHINES
    for machine in shown:
        if machine < 0:
            table.append(["...", "", "", "", f"{k - 20:,} machines with loads in between"])
            continue
        jobs, capacity = np.flatnonzero(result.assignment == machine), int(instance.capacities[machine])
        names = [printable(instance.names[job] if instance.names else job) for job in jobs[:40].tolist()]
        while names and len(", ".join(names)) > MOST_CHARACTERS:
            names.pop()
        more = [f"... {len(jobs) - len(names):,} more"] * (len(names) < len(jobs))
        cut |= bool(more)
        label = printable(instance.machine_names[machine] if instance.machine_names else machine)
        limit = f"{capacity:,}" if capacity < instance.jobs else "-"
        load = format_time(result.loads[machine], clock)
        table.append([label, load, f"{len(jobs):,}", limit, ", ".join(names + more)])
    hint = "\n\n--format csv or --output lists every job." * cut
    return f"{aligned(table, '<>>><')}\n\n{verdict(result, clock)}{hint}\n"


@contextmanager
def live(clock: int, wanted: bool) -> Iterator[Callable[[Result], None] | None]:
    """A callback that keeps one line of a terminal up to date. In a pipe there is none."""
    if not (wanted and sys.stderr.isatty() and is_installed("rich")):
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        task = progress.add_task("searching", total=None)

        def update(result: Result) -> None:
            makespan, bound = format_time(result.makespan, clock), format_time(result.lower_bound, clock)
            figures = f"makespan {makespan}, bound {bound}"
            progress.update(task, description=f"{figures}, gap {100 * result.gap:.3g}%. Ctrl-C keeps this.")

        yield update
