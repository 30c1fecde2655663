"""The runs table: one row for each instance and algorithm."""

from __future__ import annotations

import json
import math
import shlex
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from experiments.plan.case import Case
from experiments.plan.study import Entrant, Heat, Study
from experiments.scoring import Reference
from experiments.store import Record
from smcc import Instance
from smcc.harness_support import lp_bound

COLUMNS = (
    *("instance", "family", "kind", "capacities", "jobs", "machines", "slack", "seed"),
    *("algorithm", "base", "options", "status", "reason", "traceback"),
    *("makespan", "lower_bound", "proof", "lp_bound", "reference", "reference_is_optimal", "ratio"),
    *("guarantee", "limit", "target", "time_limit", "seconds", "peak_mb", "reproduce"),
)


def rows_of(
    study: Study,
    heat: Heat,
    instance: Instance,
    records: Sequence[Record],
    reference: Reference,
    faults: Mapping[str, str],
) -> Iterator[tuple[Any, ...]]:
    """The rows of one instance, in the order of `COLUMNS`. `faults` are failed checks, by label."""
    shared = _about(heat.case, instance)
    for entrant, record in zip(heat.entrants, records, strict=True):
        contender = entrant.contender
        guarantee = None if record.status == "skipped" else contender.ratio(instance)
        row = {
            **shared,
            **record._asdict(),
            "algorithm": contender.label,
            "base": contender.code.name,
            "options": json.dumps(contender.options, sort_keys=True),
            "reason": faults.get(contender.label, record.reason),
            "reference": reference.value,
            "reference_is_optimal": reference.is_optimal,
            "ratio": _ratio(record.makespan, reference.value),
            "guarantee": None if guarantee is None else float(guarantee),
            "time_limit": entrant.limits.time_limit,
            "reproduce": _command(study, heat.case, entrant),
        }
        yield tuple(row[column] for column in COLUMNS)


def _about(case: Case, instance: Instance) -> dict[str, Any]:
    jobs = instance.jobs
    spare = int(np.minimum(instance.capacities, jobs).sum()) - jobs
    return {
        "instance": case.name,
        "family": case.family,
        "kind": case.kind,
        "capacities": case.capacities,
        "jobs": jobs,
        "machines": instance.machines,
        "slack": spare / jobs if jobs else 0.0,
        "seed": case.seed,
        "lp_bound": lp_bound(instance),
        "limit": case.limit,
        "target": case.target,
    }


def _ratio(makespan: int | float | None, reference: int | float) -> float | None:
    if makespan is None:
        return None
    return makespan / reference if reference else 1.0 if makespan == 0 else math.inf


def _command(study: Study, case: Case, entrant: Entrant) -> str:
    """A command that repeats the run. It needs the study file only where it cannot do without."""
    contender, limits = entrant
    if case.arguments and (contender.built_in or not study.arguments):
        generate = shlex.join(["smcc-bench", "generate", *case.arguments, "--output", "instance.json"])
        if not contender.built_in:
            return generate
        solve = ["smcc", "solve", "instance.json", "--algorithm", contender.code.name]
        for key, value in contender.options.items():
            solve += ["--option", f"{key}={value if isinstance(value, str) else json.dumps(value)}"]
        settings = {
            "--time-limit": None if limits.time_limit is None else f"{limits.time_limit:g}",
            "--effort": limits.effort != "normal" and limits.effort,
            "--threads": limits.threads > 1 and limits.threads,
            "--seed": case.seed,
        }
        solve += [word for flag, value in settings.items() if value for word in (flag, str(value))]
        return f"{generate} && {shlex.join(solve)}"
    if not study.arguments:
        return ""
    only = [f"--instance={case.name}", f"--algorithm={contender.label}"]
    return shlex.join(["smcc-bench", "run", *study.arguments, *only, "--out", "reproduced"])
