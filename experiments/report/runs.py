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
# Instances that agree in these differ only in their seed or file.
KIND_OF_INSTANCE = ("family", "capacities", "parameters", "jobs", "machines")
# A run that took this share of its time limit was stopped by it, and says nothing of how time grows.
AT_LIMIT = 0.9


def completed(runs: pd.DataFrame) -> pd.DataFrame:
    """The columns that the report uses, also for a table of format 1, and these besides:

    - `done`, `failed`: the run has a schedule; it has none, though it was not skipped.
    - `excess`: 100 x (ratio - 1).
    - `at_limit`: its time limit ended it.
    - `marks`: those of `MARKS` that its algorithm has earned, in any of its runs.
    - `draw`: equal for instances that are not independent; see `_draws`.

    The skips of a plug-in that picks among like instances get the status "declined", which is a failure.
    """
    if "parameters" not in runs:
        runs = _from_format_1(runs)
    fingerprints = runs.get("fingerprint", runs.instance).fillna("")
    runs = runs.assign(
        parameters=runs.parameters.replace("", "{}"),
        declined=runs.declined.eq(True) if "declined" in runs else False,
        fingerprint=fingerprints.where(fingerprints != "", runs.instance),
    )
    done, status = runs.status.isin(DONE), runs.status.mask(_picked_over(runs), "declined")
    runs = runs.assign(
        status=status,
        done=done,
        failed=~done & (status != "skipped"),
        excess=100 * (runs.ratio - 1),
        overran=done & overran(runs.seconds, runs.time_limit),
        at_limit=runs.seconds >= AT_LIMIT * runs.time_limit,
        draw=_draws(runs),
    )
    return runs.assign(marks=_marks(runs))


def _of_algorithms_with(chosen: pd.Series, runs: pd.DataFrame) -> pd.Series:
    """Whether each run's algorithm has any of the `chosen` runs."""
    return runs.algorithm.isin(runs.algorithm[chosen])


def _picked_over(runs: pd.DataFrame) -> pd.Series:
    """The instances declined by a plug-in that, somewhere, took one and declined another of the same kind.

    It goes by their times, and so perhaps by how well it does on them.
    """
    took = (runs.status != "skipped").groupby([runs[key] for key in ("algorithm", *KIND_OF_INSTANCE)])
    return runs.declined & _of_algorithms_with(runs.declined & took.transform("any"), runs)


def _marks(runs: pd.DataFrame) -> pd.Series:
    late = _of_algorithms_with(runs.overran, runs)
    choosy = _of_algorithms_with(runs.declined & ~runs.failed, runs)
    return late.map({True: OVERRUN_MARK, False: ""}) + choosy.map({True: DECLINE_MARK, False: ""})


def _draws(runs: pd.DataFrame) -> pd.Series:
    """Instances of one seed and size share their capacities across families, and their times across kinds
    of capacities. Those from one file share their times. A user's family may share anything within a seed.
    Copies of an instance join its draw.
    """
    seeds = runs.seed.astype(str)
    if not runs.family[runs.kind != "file"].str.contains(":").any():
        seeds = seeds + " " + runs.jobs.astype(str)
    return runs.source.where(runs.kind == "file", seeds).groupby(runs.fingerprint).transform("first")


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
