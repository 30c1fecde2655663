"""A schedule from any tool, and all that is wrong with it."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from smcc.formats.columns import headed
from smcc.formats.decoding import PathLike, label_of
from smcc.formats.json_text import Pairs, check_format, is_json, parse_json
from smcc.formats.options import Options
from smcc.formats.reading import open_file
from smcc.formats.table import Table, Wanted, cells_of, from_text
from smcc.formats.writing import SCHEDULE_FORMAT
from smcc.model.errors import SMCCError, show
from smcc.model.instance import Instance
from smcc.model.problem import Ints

MACHINE_WORDS = {"machine", "crew", "device", "gpu", "rank", "shard", "worker", "bin", "group", "assignment"}
SCHEDULE = Wanted("scheduled jobs", lambda table: bool(headed(table, MACHINE_WORDS)))


class Claim(NamedTuple):
    """(job, machine) as the file names them; jobs are indices unless `by_name`. And the figures it states."""

    pairs: list[tuple[Any, Any]]
    by_name: bool
    stated: dict[str, Any]


class Labels:
    """Finds a job or a machine by its name, also as another program may spell that: 3.0 for 3, say."""

    def __init__(self, names: Iterable[Any]) -> None:
        self.exact = {str(name): index for index, name in enumerate(names)}

    def find(self, label: Any) -> int | None:
        found = self.exact.get(str(label))
        return self._loose.get(_loosely(label)) if found is None else found

    @cached_property
    def _loose(self) -> dict[str, int | None]:
        loose: dict[str, int | None] = {}
        for name, index in self.exact.items():
            key = _loosely(name)
            loose[key] = None if key in loose else index
        return loose


def _loosely(label: Any) -> str:
    text = unicodedata.normalize("NFC", " ".join(str(label).split()))
    return text.removesuffix(".0") if text[:-2].isdigit() else text


def read_schedule(path: PathLike, instance: Instance, options: Options) -> Claim:
    content, label = open_file(path, options, SCHEDULE), label_of(path)
    if isinstance(content, str) and is_json(content):
        return _from_json(parse_json(content, label), label)
    if isinstance(content, str) and re.fullmatch(r"\s*+-?\d++(?:[, ]++-?\d++)++\s*+", content):
        return Claim(list(enumerate(re.findall(r"-?\d+", content))), False, {})
    return _from_table(from_text(content, label, options) if isinstance(content, str) else content, instance)


def _from_json(content: Any, label: str) -> Claim:
    stated: dict[str, Any] = {}
    if isinstance(content, Pairs) and isinstance(
        listed := content.get("assignment", content.get("groups")), list | dict
    ):
        check_format(content, label, SCHEDULE_FORMAT)
        stated, content = content, listed
    items = content.pairs if isinstance(content, Pairs) else list(enumerate(content))
    if items and all(isinstance(group, list) for _, group in items):
        return Claim([(job, machine) for machine, group in items for job in group], True, stated)
    return Claim(items, isinstance(content, dict), stated)


def _from_table(table: Table, instance: Instance) -> Claim:
    every = table.columns
    fitting = headed(table, {"machine"}) or headed(table, MACHINE_WORDS)
    if not fitting and table.width > 2:
        raise SMCCError(f'{table.label} needs a column headed "machine".')
    column = fitting[-1] if fitting else table.width - 1
    machines, known = cells_of(table.rows, column), set(map(str, instance.names or ()))
    others = [c for c in every if c != column]
    if instance.names is None:
        others = [
            c for c in others if table.heading(c).lower() == "job" or (table.width == 2 and not table.header)
        ]
        known = set(map(str, range(instance.jobs)))
    best = max(others, key=lambda c: len(known.intersection(cells_of(table.rows, c))), default=None)
    if best is None or 2 * len(known.intersection(jobs := cells_of(table.rows, best))) <= len(machines):
        return Claim(list(enumerate(machines)), False, {})
    return Claim(list(zip(jobs, machines, strict=True)), True, {})


def check_schedule(instance: Instance, claim: Claim, notes: list[str]) -> tuple[Ints, list[str]]:
    """The assignment, with -1 for a job that has no machine, and every violation in words."""
    names = instance.names or range(instance.jobs)
    job_of = Labels(names)
    if not claim.by_name or all(job_of.find(label) is None for label, _ in claim.pairs):
        job_of = Labels(range(instance.jobs))
    machine_of = _machine_labels(instance, claim, notes)
    assignment, seen, faults = np.full(instance.jobs, -1), Counter[int](), []
    counts = np.zeros(instance.machines, np.int64)
    for label, place in claim.pairs:
        job, machine = job_of.find(label), machine_of.find(place)
        if job is None:
            faults.append(f"Job {show(label)} is not in the instance.")
            continue
        seen[job] += 1
        if machine is None:
            faults.append(f"Job {show(names[job])} is on {show(place)}, which is not a machine.")
        else:
            assignment[job] = machine
            counts[machine] += 1
    faults += [
        f"Job {show(names[job])} is scheduled {times} times." for job, times in seen.items() if times > 1
    ]
    faults += [f"Job {show(names[job])} is missing." for job in range(instance.jobs) if job not in seen]
    for machine in np.flatnonzero(counts > instance.capacities).tolist():
        name = instance.machine_names[machine] if instance.machine_names else machine
        faults.append(
            f"Machine {show(name)} has {counts[machine]:,} jobs, room for {instance.capacities[machine]:,}."
        )
    return assignment, faults


def _machine_labels(instance: Instance, claim: Claim, notes: list[str]) -> Labels:
    """Names where the schedule uses them, else numbers from 0."""
    k, used = instance.machines, list(dict.fromkeys(str(place) for _, place in claim.pairs))
    named = Labels(instance.machine_names or ())
    if any(named.find(label) is not None for label in used) and "assignment" not in claim.stated:
        return named
    alike = instance.machine_names is None and len(set(instance.capacities.tolist())) == 1
    if alike and not any(map(_is_number, used)):
        return Labels(filter(None, used[:k]))
    if set(map(_loosely, used)) == {str(machine + 1) for machine in range(k)}:
        notes.append("The schedule numbers its machines from 1.")
        return Labels(range(1, k + 1))
    return Labels(range(k))


def _is_number(label: str) -> bool:
    return re.fullmatch(r"-?[\d.]+|None", label) is not None
