"""What `smcc-bench run` prints: a forecast before a study, and an overview after it."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from statistics import fmean
from typing import Any

from experiments.execution.task import FAILURES
from experiments.plan.study import Study
from experiments.runner import Outcome
from experiments.runs_table import COLUMNS
from smcc.harness_support import aligned

Row = dict[str, Any]

SHOWN = ("algorithm", "status", "reason", "makespan", "ratio", "reference", "reference_is_optimal")


def forecast(study: Study, workers: int) -> str:
    """The number of runs, and how long they take if every one goes on until it is stopped."""
    limits = [entrant.limits for heat in study.heats for entrant in heat.entrants]
    longest = [each.timeout * each.repeats for each in limits]
    counts = f"{study.name}: {_some(study.runs, 'run')} on {_some(len(study.heats), 'instance')}."
    if math.inf in longest:
        return f"{counts}\nThere is no limit to their time: some runs have no finite timeout."
    threads = [each.threads for each in limits]
    at_once = workers if study.oversubscribe else max(1, workers * min(threads) // max(threads))
    # Graham's bound for list scheduling.
    seconds = (sum(longest) + (at_once - 1) * max(longest)) / at_once
    return (
        f"{counts}\nAt most {_duration(seconds)} on {_some(workers, 'worker')}, "
        "if every run goes on until its timeout. Loading and compiling come on top."
    )


def _some(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{math.ceil(10 * seconds / length) / 10:,} {unit}"
    return f"{math.ceil(seconds)} seconds"


def overview(outcome: Outcome) -> str:
    """One line for each algorithm, and the counts."""
    places = {column: COLUMNS.index(column) for column in SHOWN}
    groups: dict[str, list[Row]] = defaultdict(list)
    for row in (row for rows in outcome.rows for row in rows):
        groups[row[places["algorithm"]]].append({column: row[place] for column, place in places.items()})
    statuses = Counter(row["status"] for rows in groups.values() for row in rows)
    table = _single(groups) if len(outcome.rows) == 1 else _totals(groups)
    counts = ", ".join(f"{count:,} {status}" for status, count in statuses.most_common())
    total = f"{_some(statuses.total(), 'run')}, {outcome.executed:,} of them new: {counts}."
    failed = any(status in FAILURES for status in statuses)
    hint = ["The report gives the reason for each failure, and --retry-failed repeats them."] * failed
    return "\n".join([*_aligned(table), "", total, *hint])


def _totals(groups: dict[str, list[Row]]) -> list[list[str]]:
    table = [["algorithm", "runs", "failed", "skipped", "optimum known", "mean ratio to it", "worst"]]
    for label, rows in groups.items():
        ratios = [row["ratio"] for row in rows if row["reference_is_optimal"] and row["ratio"] is not None]
        failed = sum(row["status"] in FAILURES for row in rows)
        skipped = sum(row["status"] == "skipped" for row in rows)
        counts = [f"{count:,}" for count in (len(rows), failed, skipped, len(ratios))]
        figures = [f"{fmean(ratios):.4f}", f"{max(ratios):.4f}"] if ratios else ["-", "-"]
        table.append([label, *counts, *figures])
    return table


def _single(groups: dict[str, list[Row]]) -> list[list[str]]:
    """A study of one instance shows the runs themselves."""
    first = next(iter(groups.values()))[0]
    reference = "optimum" if first["reference_is_optimal"] else "lower bound"
    table = [["algorithm", "status", "makespan", reference, "ratio", ""]]
    for label, (row,) in groups.items():
        makespan, ratio = ("-", "-") if row["ratio"] is None else (row["makespan"], f"{row['ratio']:.4f}")
        table.append([label, row["status"], str(makespan), str(row["reference"]), ratio, row["reason"]])
    return table


def _aligned(table: list[list[str]]) -> list[str]:
    """Figures go right; the first column and any without a heading hold text, which goes left."""
    return [
        aligned(table, "".join(">" if place and heading else "<" for place, heading in enumerate(table[0])))
    ]
