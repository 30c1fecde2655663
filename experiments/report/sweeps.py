"""The parts of a study in which one thing varies, so that a curve does not mix unlike instances."""

from __future__ import annotations

import pandas as pd

DONE = ("optimal", "feasible")


def finished(runs: pd.DataFrame) -> pd.DataFrame:
    return runs[runs.status.isin(DONE)]


def typical(runs: pd.DataFrame) -> pd.DataFrame:
    """Without the adversarial instances, which would distort any average."""
    return runs[runs.kind != "adversarial"]


def by_size(runs: pd.DataFrame) -> pd.DataFrame:
    """The shapes that the most families share, with the kinds of capacities that most of those have."""
    runs = typical(runs)
    families = runs.groupby(["jobs", "machines"]).family.transform("nunique")
    core = runs[families == families.max()]
    sizes = core.groupby("capacities").jobs.transform("nunique")
    core = core[sizes == sizes.max()]
    return core if core.jobs.nunique() > 1 else runs


def varying(runs: pd.DataFrame, column: str, fixed: list[str]) -> pd.DataFrame:
    """The group of equal `fixed` in which `column` takes the most values, if that is at least three."""
    groups = [group for _, group in typical(runs).groupby(fixed, sort=False)]
    best = max(groups, key=lambda group: group[column].nunique(), default=runs[:0])
    return best if best[column].nunique() >= 3 else runs[:0]


def by_jobs(runs: pd.DataFrame) -> pd.DataFrame:
    """More jobs on the same machines, if the study has that over as many sizes as it has anything."""
    same, sized = varying(runs, "jobs", ["machines"]), by_size(runs)
    return (
        same
        if len(same)
        and same.jobs.nunique() >= 0.8 * sized.jobs.nunique()
        and same.family.nunique() == sized.family.nunique()
        else sized
    )


def shared(done: pd.DataFrame) -> pd.DataFrame:
    """The algorithms that finished most instances, on the instances that they all finished."""
    taken = done.algorithm.value_counts()
    done = done[done.algorithm.isin(taken.index[taken >= 0.6 * taken.max()])]
    return done[done.groupby("instance").algorithm.transform("size") == done.algorithm.nunique()]
