"""The table of runs as the report uses it."""

from __future__ import annotations

import json
import re

import pandas as pd

from experiments.runs_table import overran

DONE = ("optimal", "feasible")
OVERRUN_MARK, DECLINE_MARK = "†", "‡"
MARKS = {
    OVERRUN_MARK: "an algorithm that overran its time limit, and so had more time than stated",
    DECLINE_MARK: "a plug-in that declined some instances, so those that it took may suit it",
}
# A run that took this share of its time limit was stopped by it, and says nothing of how time grows.
AT_LIMIT = 0.9


def completed(runs: pd.DataFrame) -> pd.DataFrame:
    """The columns that the report uses, also for a table of format 1, and these besides:

    - `done`, `failed`: the run has a schedule; it has none, though it was not skipped.
    - `excess`: 100 x (ratio - 1).
    - `at_limit`: its time limit ended it.
    - `marks`: those of `MARKS` that its algorithm has earned, in any of its runs.
    - `draw`: equal for instances that are not independent; see `_draws`.
    """
    if "parameters" not in runs:
        runs = _from_format_1(runs)
    done = runs.status.isin(DONE)
    runs = runs.assign(
        done=done,
        failed=~done & (runs.status != "skipped"),
        excess=100 * (runs.ratio - 1),
        overran=done & overran(runs.seconds, runs.time_limit),
        at_limit=runs.seconds >= AT_LIMIT * runs.time_limit,
        parameters=runs.parameters.replace("", "{}"),
        declined=runs.declined.eq(True) if "declined" in runs else False,
        draw=_draws(runs),
    )
    earned = runs.groupby("algorithm")[["overran", "declined"]].transform("any")
    marks = earned.overran.map({True: OVERRUN_MARK, False: ""}) + earned.declined.map(
        {True: DECLINE_MARK, False: ""}
    )
    return runs.assign(marks=marks)


def _draws(runs: pd.DataFrame) -> pd.Series:
    """Instances of one seed and size share their capacities across families, and their times across kinds
    of capacities. Those from one file share their times. A user's family may share anything within a seed.
    """
    seeds = runs.seed.astype(str)
    if not runs.family[runs.kind != "file"].str.contains(":").any():
        seeds = seeds + " " + runs.jobs.astype(str)
    return runs.source.where(runs.kind == "file", seeds)


def _from_format_1(runs: pd.DataFrame) -> pd.DataFrame:
    """Format 1 has an instance's parameters and file only within its name."""

    def parameters(name: str, family: str, capacities: str) -> str:
        rest = re.sub(rf"^{re.escape(family)}-n\d+(-k\d+)?(-{re.escape(capacities)})?", "", name)
        found = re.findall(r"-([a-z]+)(\d[\d.]*)(?=-)", rest)
        return json.dumps({key: json.loads(value) for key, value in found})

    from_file = runs.kind == "file"
    settings = pd.Series(map(parameters, runs.instance, runs.family, runs.capacities), runs.index)
    endings = r"(-k\d+)?(-balanced|-none|-m[\d-]+)?(-s\d+)?(~\d+)?$"
    return runs.assign(
        parameters=settings.where(~from_file, "{}"),
        source=runs.instance.str.replace(endings, "", regex=True).where(from_file, ""),
        best_makespan=runs.makespan.astype(float).groupby(runs.instance).transform("min"),
        witnesses=None,
        ceiling=float("nan"),
        effort="",
        threads=1,
    )


def typical(runs: pd.DataFrame) -> pd.DataFrame:
    """Without the adversarial instances, which would distort any average, unless there are no others."""
    others = runs[runs.kind != "adversarial"]
    return others if len(others) else runs


def display_names(runs: pd.DataFrame) -> dict[str, str]:
    """Each label as a ranking shows it, with its marks."""
    marks = runs.groupby("algorithm", sort=False).marks.first()
    return {str(label): f"{label} {own}" if own else str(label) for label, own in marks.items()}


def marks_notes(runs: pd.DataFrame) -> list[str]:
    """A sentence for each mark that the algorithms of these runs bear."""
    borne = "".join(runs.marks.unique())
    return [f"{mark} marks {meaning}." for mark, meaning in MARKS.items() if mark in borne]
