"""What the runs show, in sentences."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any

import pandas as pd

from experiments.report import comparisons
from experiments.report.material import Material
from experiments.report.runs import DECLINE_MARK, OVERRUN_MARK
from experiments.report.statistics import FEWEST_TO_TEST
from experiments.report.wording import bounds_note, counted, listed, percent

MOST_VIOLATIONS = 10


def findings(material: Material, pairs: pd.DataFrame) -> Iterator[str]:
    runs, names = material.all_runs, material.names
    instances = runs.drop_duplicates("instance")
    yield from _scope(material.about, instances)
    size = f"{counted(len(runs), 'run')} on {counted(len(instances), 'instance')}"
    yield f"The study has {size} of up to {runs.jobs.max():,} jobs."
    yield from _optima(material.about, instances)
    if len(others := runs.status[~runs.done].value_counts()):
        yield "Runs without a schedule: " + ", ".join(f"{n:,} {status}" for status, n in others.items()) + "."
    yield from _marks(runs)
    sets = material.all_comparisons
    yield from (_ranking(comparison, names) for comparison in sets)
    if sets:
        yield from _losses(names[sets[0].ranking[0].label], pairs)
    exact = runs[runs.done & runs.reference_is_optimal]
    if len(exact) and exact.ratio.max() > 1:
        row = exact.loc[exact.ratio.idxmax()]
        yield f"The worst ratio to a known optimum is {row.ratio:.4f}, by {row.algorithm} on {row.instance}."


def _scope(about: dict[str, Any], instances: pd.DataFrame) -> Iterator[str]:
    """What a reader must know before any figure."""
    for fault in about.get("violations", [])[:MOST_VIOLATIONS]:
        yield f"A check failed. {fault['algorithm']} on {fault['instance']}: {fault['reason']}"
    if planned := about.get("planned_instances"):
        yield (
            f"The study is unfinished. This report covers {len(instances):,} of its {planned:,} instances: "
            "those on which every run has ended, which tend to be the first and the quickest."
        )
    if part := about.get("part"):
        yield f"This is a part of the study: {'; '.join(part)}."


def _optima(about: dict[str, Any], instances: pd.DataFrame) -> Iterator[str]:
    known = instances[instances.reference_is_optimal]
    sentence = f"The optimum is known for {len(known):,} of them."
    if references := about.get("reference"):
        sentence += f" The reference, which is no contender, is {listed(references)}."
    yield sentence
    if len(known) and known.witnesses.notna().all():
        witnesses = [text.split("; ") for text in known.witnesses if "; " in text]
        sources = Counter(name for names in witnesses for name in names)
        detail = ", ".join(f"{name} {count:,}" for name, count in sources.most_common())
        sentence = f"{len(witnesses):,} of the {len(known):,} optima have a second, independent witness."
        yield sentence + f" The witnesses of those: {detail}." * bool(detail)
    present = set(instances.instance)
    if failures := {
        name: why for name, why in about.get("reference_failures", {}).items() if name in present
    }:
        name, why = next(iter(failures.items()))
        yield f"The reference failed on {counted(len(failures), 'instance')}. On {name}: {why}"


def _marks(runs: pd.DataFrame) -> Iterator[str]:
    for label, late in runs[runs.overran].groupby("algorithm", sort=False):
        row = late.loc[(late.seconds - late.time_limit).idxmax()]
        worst = f"at worst {row.seconds:.3g} s for {row.time_limit:g} s"
        yield f"{OVERRUN_MARK} {label} overran its time limit in {counted(len(late), 'run')}, {worst}."
    for label, declined in runs[runs.declined].groupby("algorithm", sort=False):
        yield (
            f"{DECLINE_MARK} {label} declined {counted(len(declined), 'instance')} after it had seen them. "
            "Its sets and pairs hold only those that it chose to take, which may suit it."
        )


def _ranking(comparison: comparisons.Comparison, names: dict[str, str]) -> str:
    results = [
        f"{names[line.label]} "
        + (f"has no mean, as it failed on {line.failed:,}" if line.failed else percent(line.mean))
        for line in comparison.ranking
    ]
    scope = f"Mean excess over {comparison.yardstick} on {comparison.description} ({comparison.name})"
    note = "" if comparison.runs.reference_is_optimal.all() else f" {bounds_note(comparison.runs)}"
    return f"{scope}: {'; '.join(results)}.{note}"


def _losses(best: str, pairs: pd.DataFrame) -> Iterator[str]:
    """Where the first of the ranking is beaten."""
    for first, second, count, draws, better, _, worse, p in pairs.itertuples(index=False):
        if best in (first, second):
            other, wins, losses = (second, better, worse) if first == best else (first, worse, better)
            if losses:
                score = f"on {losses:,} and wins on {wins:,} of {counted(count, 'instance')}"
                test = f"corrected p = {p:.2g}" if draws >= FEWEST_TO_TEST else "too few for a test"
                yield f"{best} loses to {other} {score} ({counted(draws, 'independent draw')}; {test})."
