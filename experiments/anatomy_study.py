"""The study `ira-anatomy`: what IRA's steps do, and where its excess comes from."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from rich.console import Console
from rich.progress import track

import smcc
from experiments.report import style
from experiments.report.markup import markdown
from experiments.report.runs import csv_text
from generators import generate
from smcc.harness_support import lp_bound, write_text

MACHINES, SHARES = 10, (2, 3, 5, 10, 30)
FAMILIES, CAPACITIES = ("uniform", "normal", "exponential"), ("balanced", "uneven", "none")
RULES = ("longest-first", "input-order", "adversarial")
STEPS = {"f": "#0072B2", "g": "#E69F00", "h": "#D55E00"}
SHARE = "jobs a machine"


def _rows(family: str, share: int, capacities: str, seed: int) -> Iterator[dict[str, Any]]:
    instance = generate(family, share * MACHINES, MACHINES, capacities, seed).instance
    best, lp = smcc.solve(instance, time_limit=2), lp_bound(instance)
    for algorithm, rule in product(("ira", "ira-fast"), RULES):
        result = smcc.solve(instance, algorithm=algorithm, h=rule, trace=True, check=True)
        trace, top = result.trace or [], int(np.argmax(result.loads))
        counts = Counter(step.step for step in trace)
        yield {
            "family": family,
            SHARE: share,
            "capacities": capacities,
            "seed": seed,
            "algorithm": algorithm,
            "rule": rule,
            "optimum proved": best.status == "optimal",
            **{step: counts[step] / instance.jobs for step in STEPS},
            "basic solutions": max(1, sum(step.new_solution for step in trace)),
            # By Theorems 1 to 3, only the last step on a machine can lift it above the LP optimum.
            "last step on the heaviest machine": [step.step for step in trace if step.machine == top][-1],
            "excess (%)": 100 * (result.makespan / best.lower_bound - 1),
            "LP gap (%)": 100 * (best.lower_bound / lp - 1),
        }


def run_study(out: Path, seeds: Sequence[int] = range(5)) -> None:
    cases = list(product(FAMILIES, SHARES, CAPACITIES, seeds))
    every = pd.DataFrame(
        [row for case in track(cases, "", console=Console(stderr=True)) for row in _rows(*case)]
    )
    runs = every[every["optimum proved"]]
    usual = runs[(runs.algorithm == "ira") & (runs.rule == RULES[0])]
    steps = usual.groupby(SHARE)[[*STEPS, "basic solutions"]].mean()
    blame = pd.crosstab(
        usual.capacities, usual["last step on the heaviest machine"], usual["excess (%)"], aggfunc="sum"
    )
    blame = blame.reindex(columns=list(STEPS)).fillna(0).pipe(lambda sums: sums.div(sums.sum(axis=1), axis=0))
    rules = runs.pivot_table("excess (%)", SHARE, ["algorithm", "rule"])
    rules.columns = [f"{algorithm} h={rule}" for algorithm, rule in rules.columns]
    gaps = usual.pivot_table("LP gap (%)", SHARE, "capacities")
    tables = {
        "Share of the steps, and basic solutions computed": steps,
        "Share of the excess, by the last step on the heaviest machine": blame,
        "Mean excess over the optimum (%), by the rule for h": rules,
        "Mean excess of the optimum over the LP optimum (%)": gaps,
    }
    note = (
        f"{len(usual):,} of {len(cases):,} instances on {MACHINES} machines have a proved optimum; those "
        f"count. Times: {', '.join(FAMILIES)}. Unless stated, the algorithm is `ira` with its default rule."
    )
    parts = [f"## {title}\n\n{markdown(table.reset_index())}" for title, table in tables.items()]
    write_text(out / "steps.csv", csv_text(every.round(4)))
    write_text(out / "summary.md", "\n".join([f"# ira-anatomy\n\n{note}\n", *parts]))
    with matplotlib.rc_context(style.SETTINGS):
        _stacked(steps, "Which steps place the jobs?", "jobs (%)", out / "figures" / "steps")
        _stacked(
            blame,
            "Which step causes the excess?",
            "excess over the optimum (% of all)",
            out / "figures" / "excess",
        )
        _lines(
            rules,
            "What does the rule for h change?",
            "excess over the optimum (%)",
            out / "figures" / "rules",
        )
        _lines(
            gaps,
            "How far is the LP below the optimum?",
            "optimum over LP optimum (%)",
            out / "figures" / "lp-gap",
        )


def _stacked(table: pd.DataFrame, title: str, label: str, stem: Path) -> None:
    figure, (axes,) = style.panels(title)
    bottom = np.zeros(len(table))
    for step, colour in STEPS.items():
        axes.bar(
            table.index.astype(str), 100 * table[step], bottom=bottom, color=colour, label=f"step {step}"
        )
        bottom += 100 * table[step].to_numpy()
    axes.set(xlabel=table.index.name, ylabel=label)
    figure.legend(loc="outside right center")
    style.save(figure, stem)


def _lines(table: pd.DataFrame, title: str, label: str, stem: Path) -> None:
    figure, (axes,) = style.panels(title)
    for place, (name, values) in enumerate(table.items()):
        look = style.look(str(name)) if "h=" in str(name) else {"color": style.SPARE[place]}
        shape = {"linestyle": ("-", "--", ":")[place % 3], "marker": "os^"[place % 3]}
        axes.plot(values, label=name, **look | shape)
    axes.set_ylabel(label)
    style.log_x(axes, SHARE)
    figure.legend(loc="outside right center")
    style.save(figure, stem)
