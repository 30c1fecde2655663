"""What the runs show, in sentences."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import pandas as pd

from experiments.report import sweeps


def findings(runs: pd.DataFrame, pairs: pd.DataFrame, about: dict[str, Any]) -> Iterator[str]:
    for fault in about.get("violations", [])[:10]:
        yield f"A check failed. {fault['algorithm']} on {fault['instance']}: {fault['reason']}"
    known = runs.groupby("instance").reference_is_optimal.first()
    yield (
        f"The study has {len(runs):,} runs on {len(known):,} instances of up to {runs.jobs.max():,} jobs. "
        f"The optimum is proved or planted for {known.sum():,} of them ({known.mean():.0%})."
    )
    others = runs.status[~runs.status.isin(sweeps.DONE)].value_counts()
    if len(others):
        yield "Runs without a schedule: " + ", ".join(f"{n:,} {status}" for status, n in others.items()) + "."
    yield from _ranking(sweeps.finished(sweeps.typical(runs)), pairs)
    exact = sweeps.finished(runs[runs.reference_is_optimal])
    if len(exact) and exact.ratio.max() > 1:
        row = exact.loc[exact.ratio.idxmax()]
        yield f"The worst ratio to a known optimum is {row.ratio:.4f}, by {row.algorithm} on {row.instance}."


def _ranking(done: pd.DataFrame, pairs: pd.DataFrame) -> Iterator[str]:
    against = "optimum" if done.reference_is_optimal.any() else "best lower bound"
    shared = sweeps.shared(done[done.reference_is_optimal] if against == "optimum" else done)
    means = shared.groupby("algorithm").ratio.mean().sort_values(kind="stable")
    if means.empty:
        return
    listed = "; ".join(f"{label} {100 * (ratio - 1):.3g}%" for label, ratio in means.items())
    size = shared.instance.nunique()
    yield f"Mean excess over the {against}, on the {size:,} instances that these all finished: {listed}."
    best = means.index[0]
    for first, second, count, better, _, worse, _, p in pairs.itertuples(index=False):
        if best in (first, second):
            other, wins, losses = (second, better, worse) if first == best else (first, worse, better)
            if losses:
                score = f"on {losses:,} and wins on {wins:,} of {count:,} instances"
                yield f"{best} loses to {other} {score} (corrected p = {p:.2g})."
