"""A study from its file to its results folder."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from queue import SimpleQueue
from typing import TYPE_CHECKING, Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from experiments.environment import environment, without_paths
from experiments.execution.local import LocalPool, Pool
from experiments.execution.supervisor import usable_cores
from experiments.execution.task import FAILURES, Limits, Reply, Task
from experiments.plan.study import SCRIPTS, Study, StudyLike, check_instances, read_study
from experiments.runner import Outcome, Runner
from experiments.runs_table import COLUMNS
from experiments.store import Record, Store
from smcc import InvalidScheduleError, SMCCError
from smcc.harness_support import check_whole, write_text

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1


def run(
    study: StudyLike,
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    data: str | os.PathLike[str] | None = None,
    retry_failed: bool = False,
    report: bool = True,
    progress: bool = False,
) -> pd.DataFrame:
    """Carry out the runs of a study that `out` does not hold yet, and return the table of all its runs.

    Args:
        study: a shipped study's name, a TOML file, or a mapping with the keys of one.
        out: the results folder.
        workers: how many runs go at a time; by default as many as the cores allow.
        scheduler: the address of a dask scheduler, to run on its cluster.
        data: the folder that `{data}` stands for in the study.
        retry_failed: repeat the stored runs that failed.
        report: write the summaries, the figures and report.html too.
        progress: show a progress bar on standard error.

    Raises:
        SMCCError: on a fault in the study.
        InvalidScheduleError: if a guarantee or a proof failed its check. The results are written first.
    """
    from experiments.report import load, write_report

    if isinstance(study, str) and study in SCRIPTS:
        raise SMCCError(f"The study {study} has no table of runs. Use: smcc-bench run {study}")
    plan = read_study(study, None if data is None else Path(data))
    console = Console(stderr=True, quiet=not progress)
    with closing(open_store(plan, Path(out))) as store:
        outcome = carry_out(plan, store, workers, scheduler, retry_failed, console)
        if report:
            write_report(store.folder)
        if outcome.violations:
            raise InvalidScheduleError(describe_violations(outcome, store.folder))
        return load(store.folder)


def open_store(study: Study, out: Path) -> Store:
    """Hold the results folder, once nothing is known that would stop the study."""
    check_instances(study)
    return Store(out)


def carry_out(
    study: Study, store: Store, workers: int | None, scheduler: str | None, retry: bool, console: Console
) -> Outcome:
    """Run what is new, and write runs.csv and study.json."""
    with closing(_pool(study, workers, scheduler, console)) as pool:
        if scheduler is None:
            _check_plugins(study, pool)
        with _progress(study, console) as advance:
            outcome = Runner(study, store, pool, retry, advance).run()
    _write(study, outcome, store.folder, pool.machines())
    return outcome


def worker_count(study: Study, asked: int | None) -> int:
    """How many runs may go at a time on this machine."""
    cores = usable_cores()
    asked = cores if asked is None else check_whole(asked, "The number of workers", 1, 4096)
    if study.oversubscribe:
        return asked
    threads = [entrant.limits.threads for entrant in study.entrants()]
    if max(threads) > cores:
        raise SMCCError(
            f"The study asks for {max(threads)} threads, and there are {cores} cores. "
            "Lower threads, or add oversubscribe = true."
        )
    return min(asked, cores // min(threads))


def _pool(study: Study, asked: int | None, scheduler: str | None, console: Console) -> Pool:
    if scheduler is not None:
        from experiments.execution.cluster import ClusterPool

        if asked is not None:
            raise SMCCError("A cluster has its own number of workers. Give workers or a scheduler, not both.")
        pool = ClusterPool(scheduler)
        if not pool.client.nthreads():
            console.print("The scheduler has no workers yet. The runs wait for them.")
        return pool
    workers = worker_count(study, asked)
    if asked is not None and workers < asked:
        console.print(f"The cores allow {workers} of the {asked} workers. oversubscribe = true lifts that.")
    return LocalPool(workers, study.oversubscribe)


def _check_plugins(study: Study, pool: Pool) -> None:
    """Load each function in a worker, so that a misspelt name does not cost a night."""
    codes = {entrant.contender.code.version: entrant.contender.code for entrant in study.entrants()}
    replies: SimpleQueue[Callable[[], Reply]] = SimpleQueue()
    for code in codes.values():
        if code.kind == "function":
            pool.submit(Task(None, code, {}, 0, Limits()), replies.put)
            if (reply := replies.get()()).status not in ("done", "skipped"):
                where = [line.strip() for line in reply.traceback.splitlines() if line.startswith("  File")]
                place = f" ({without_paths(where[-1])})" if where and reply.status == "error" else ""
                raise SMCCError(f"Cannot load {code.name}: {reply.reason}{place}")


@contextmanager
def _progress(study: Study, console: Console) -> Iterator[Callable[[Record], None]]:
    columns = BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), TextColumn("{task.description}")
    total, done, failed = study.runs, 0, 0

    def advance(record: Record) -> None:
        nonlocal done, failed
        done, failed = done + 1, failed + (record.status in FAILURES)
        note = f"{failed:,} failed" if failed else ""
        bar.update(task, completed=done, description=note)
        if not live and done * 10 // total > (done - 1) * 10 // total:  # a log gets ten lines
            console.print(f"{done:,} of {total:,} runs{', ' * bool(note)}{note}", highlight=False)

    live = console.is_terminal or console.is_jupyter
    with Progress(*columns, console=console, disable=console.quiet or not live, refresh_per_second=4) as bar:
        task = bar.add_task("", total=total)
        yield advance


def _write(study: Study, outcome: Outcome, folder: Path, cluster: list[dict[str, Any]]) -> None:
    import pandas as pd

    from experiments.report import write_runs

    # As objects, since a column of floats would round large whole makespans.
    frame = pd.DataFrame([row for rows in outcome.rows for row in rows], columns=COLUMNS, dtype=object)
    exact = ["makespan", "lower_bound", "reference"]
    frame = frame.drop(columns=exact).infer_objects().join(frame[exact])[list(COLUMNS)]
    about = {
        "format": FORMAT,
        "name": study.name,
        "description": study.description,
        "environment": environment(),
        "cluster": _remembered(cluster, folder / ".store" / "cluster.json"),
        "violations": outcome.violations,
    }
    write_runs(frame, folder)
    _replace(folder / "study.json", about)


def _remembered(machines: list[dict[str, Any]], path: Path) -> list[dict[str, Any]]:
    """`machines` and those of earlier commands, whose runs are still in the table."""
    earlier = json.loads(path.read_text())["machines"] if path.exists() else []
    new = [machine for machine in machines if machine not in earlier]
    if new:
        _replace(path, {"format": FORMAT, "machines": earlier + new})
    return earlier + new


def _replace(path: Path, content: dict[str, Any]) -> None:
    write_text(path, json.dumps(content, indent=2) + "\n")


def describe_violations(outcome: Outcome, folder: Path, most: int = 10) -> str:
    count = len(outcome.violations)
    lines = [f"{count:,} check{'s' * (count > 1)} failed. The instances are in {folder / 'violations'}."]
    lines += [f"{v['algorithm']} on {v['instance']}: {v['reason']}" for v in outcome.violations[:most]]
    return "\n".join(lines + [f"The other {count - most:,} are listed in study.json."] * (count > most))
