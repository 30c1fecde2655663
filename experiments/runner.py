"""The loop of a study: make each instance, send off the runs that are new, and keep what comes back."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

import smcc
from experiments import scoring
from experiments.execution.local import Pool
from experiments.execution.task import FAILURES, Reply, Task
from experiments.plan.fields import within
from experiments.plan.study import Heat, Study
from experiments.plan.versions import digest, instance_version
from experiments.runs_table import rows_of
from experiments.store import Record, Store

# Runs wait to be submitted while those under way hold more jobs than this in all.
MAX_JOBS_AHEAD = 20_000_000


@dataclass
class Outcome:
    """The rows of each instance in the study's order, the failed checks, and what it took."""

    rows: list[list[tuple[Any, ...]]]
    violations: list[dict[str, str]] = field(default_factory=list)
    executed: int = 0


@dataclass
class OpenHeat:
    """An instance, which is held in memory only until its last run has ended."""

    index: int
    heat: Heat
    instance: smcc.Instance
    planted: int | None
    records: dict[int, Record] = field(default_factory=dict)


class Runner:
    """Carries out a study once. `advance` hears of each row that is settled."""

    def __init__(
        self, study: Study, store: Store, pool: Pool, retry_failed: bool, advance: Callable[[Record], object]
    ) -> None:
        self.study = study
        self.store = store
        self.pool = pool
        self.advance = advance
        self.outcome = Outcome([[] for _ in study.heats])
        failed = (key for key, record in store.records.items() if record.status in FAILURES)
        self.stale = set(failed if retry_failed else ())
        self.waiting: dict[str, list[tuple[OpenHeat, int]]] = {}
        self.arrivals: SimpleQueue[tuple[str, Callable[[], Reply]]] = SimpleQueue()
        self.jobs_ahead = 0

    def run(self) -> Outcome:
        for index, heat in enumerate(self.study.heats):
            while not self.arrivals.empty():
                self._collect()
            with within(f"Instance {heat.case.name}"):
                opened = OpenHeat(index, heat, *heat.case.make())
            version = instance_version(opened.instance)
            for position in range(len(heat.entrants)):
                self._start(opened, position, version)
        while self.waiting:
            self._collect()
        self.outcome.violations.sort(key=lambda found: (found["instance"], found["algorithm"]))
        return self.outcome

    def _start(self, opened: OpenHeat, position: int, version: str) -> None:
        contender, limits = opened.heat.entrants[position]
        if (refusal := contender.refusal(opened.instance)) is not None:
            return self._settle(opened, position, Record("skipped", refusal))
        seed = opened.heat.case.seed
        key = digest(version, contender.code.version, contender.settings(), seed, limits._asdict())
        if key in self.store.records and key not in self.stale:
            return self._settle(opened, position, self.store.records[key])
        if key in self.waiting:  # the same run under another name
            return self.waiting[key].append((opened, position))
        while self._full():
            self._collect()
        self.waiting[key] = [(opened, position)]
        self.jobs_ahead += opened.instance.jobs
        task = Task(opened.instance, contender.code, contender.options, seed, limits)
        self.pool.submit(task, partial(self._arrive, key))

    def _full(self) -> bool:
        return len(self.waiting) >= self.pool.window() or self.jobs_ahead > MAX_JOBS_AHEAD

    def _arrive(self, key: str, reply: Callable[[], Reply]) -> None:
        self.arrivals.put((key, reply))

    def _collect(self) -> None:
        try:
            key, reply = self.arrivals.get(timeout=1)
        except Empty:
            return self.pool.check()
        askers = self.waiting.pop(key)
        opened, position = askers[0]
        record = scoring.judge(opened.instance, reply(), opened.heat.entrants[position].limits)
        self.store.add(key, record)
        self.stale.discard(key)
        self.jobs_ahead -= opened.instance.jobs
        self.outcome.executed += 1
        for opened, position in askers:
            self._settle(opened, position, record)

    def _settle(self, opened: OpenHeat, position: int, record: Record) -> None:
        opened.records[position] = record
        self.advance(record)
        if len(opened.records) == len(opened.heat.entrants):
            self._score(opened)

    def _score(self, opened: OpenHeat) -> None:
        heat, instance, planted = opened.heat, opened.instance, opened.planted
        records = [opened.records[position] for position in range(len(heat.entrants))]
        runs = [(entrant.contender, record) for entrant, record in zip(heat.entrants, records, strict=True)]
        found = list(scoring.violations(instance, planted, runs))
        if found:
            file = save_instance(instance, heat.case.name, self.store.folder)
            self.outcome.violations += [
                {"instance": heat.case.name, "algorithm": label, "reason": fault, "file": file}
                for label, fault in found
            ]
        reference = scoring.reference(instance, planted, runs)
        rows = rows_of(self.study, heat, instance, records, reference, dict(found))
        self.outcome.rows[opened.index] = list(rows)


def save_instance(instance: smcc.Instance, name: str, folder: Path) -> str:
    """Keep the instance of a failed check, and return its path within `folder`."""
    path = Path("violations", f"{file_name(name)}-{instance_version(instance)[:8]}.json")
    (folder / path).parent.mkdir(exist_ok=True)
    smcc.write(instance, folder / path)
    return path.as_posix()


def file_name(text: str) -> str:
    return re.sub(r"[^\w.-]+", "_", text, flags=re.ASCII)[-120:].lstrip(".-") or "_"
