"""The study `worst-case`: the largest ratio that a search finds for each approximate algorithm."""

from __future__ import annotations

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd

import smcc
from experiments.report import style
from experiments.report.markup import markdown
from experiments.report.runs import csv_text
from generators.worst_case import Judge, Record, search
from smcc.harness_support import available_cores, write_text

SECONDS = 25


def _targets() -> dict[str, dict[str, Any]]:
    """The keywords of `solve` for each label: every algorithm that is not exact, with each rule for h."""
    targets: dict[str, dict[str, Any]] = {"auto quick": {"algorithm": "auto", "effort": "quick"}}
    for name, entry in smcc.ALGORITHMS.items():
        if "h" in entry.options:
            for rule in "longest-first", "input-order", "adversarial":
                targets[f"{name} h={rule}"] = {"algorithm": name, "h": rule}
        elif not entry.exact:
            targets[name] = {"algorithm": name}
    return targets


TARGETS = _targets()


def record_path(out: Path, label: str) -> Path:
    return out / "instances" / f"{label.replace(' h=', '-').replace(' ', '-')}.json"


def _find(label: str, path: Path, seconds: float) -> Record:
    """Search, and keep the stored instance if it is still the worse one."""

    def makespan_of(instance: smcc.Instance) -> int:
        return int(smcc.solve(instance, **TARGETS[label]).makespan)

    makespan_of(smcc.Instance([7, 5, 4, 4, 3], "balanced", machines=2))
    record = search(makespan_of, machines=2 if label.startswith("two-") else None, seconds=seconds)
    if path.exists():
        stored = smcc.read(path)
        shape = tuple(stored.times.tolist()), tuple(stored.capacities.tolist())
        record = Judge(makespan_of, None).measure(shape, record.exact) or record
    smcc.write(record.instance, path)
    return record


def run_study(out: Path, seconds: float = SECONDS) -> None:
    (out / "instances").mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(available_cores(), get_context("spawn")) as pool:
        searches = {label: pool.submit(_find, label, record_path(out, label), seconds) for label in TARGETS}
    lines = []
    for label, found in searches.items():
        instance, makespan, optimum, ratio = found.result()
        proved = smcc.ALGORITHMS[TARGETS[label]["algorithm"]].ratio(instance)
        if proved is not None and makespan > proved * optimum:
            raise smcc.InvalidScheduleError(f"{label} breaks its guarantee on {record_path(out, label)}.")
        limit = float("nan") if proved is None else float(proved)
        lines.append((label, ratio, limit, makespan, optimum, instance.jobs, instance.machines))
    columns = ["algorithm", "worst ratio found", "guarantee", "makespan", "optimum", "jobs", "machines"]
    table = pd.DataFrame(lines, columns=columns)
    write_text(out / "summary.csv", csv_text(table))
    note = (
        f"Each search ran for {seconds:g} s from random instances. The folder instances/ holds the records."
    )
    write_text(out / "summary.md", f"# worst-case\n\n{note}\n\n{markdown(table)}")
    with matplotlib.rc_context(style.SETTINGS):
        figure, (axes,) = style.panels("How bad does each algorithm get on small instances?")
        colours = [style.look(label)["color"] for label in table.algorithm]
        axes.bar_label(
            axes.barh(table.algorithm, table["worst ratio found"] - 1, left=1, color=colours),
            table["worst ratio found"].map("{:.3f}".format),
            padding=3,
        )
        axes.plot(table.guarantee, table.algorithm, "k|", markersize=14, label="proved limit")
        axes.set(xlabel="makespan / optimum, worst found", xlim=(1, 3.1), ylim=(len(table) - 0.4, -0.6))
        figure.legend(loc="outside right center")
        style.save(figure, out / "figures" / "worst-case")
