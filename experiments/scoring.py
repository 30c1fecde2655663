"""Judging runs outside the worker: each schedule alone, and then all runs on one instance together."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import smcc
from experiments.environment import without_paths
from experiments.execution.task import Limits, Reply
from experiments.plan.contenders import Contender
from experiments.store import Record
from smcc import Instance

MAX_REASON = 500
MAX_TRACEBACK = 8000
# Loads of real-valued times are rounded, so two equal sums may differ in their last digits.
REAL_TOLERANCE = Fraction(1, 10**12)

Number = int | float
Run = tuple[Contender, Record]


class Reference(NamedTuple):
    """The optimum if it is known, and else the best lower bound."""

    value: Number
    is_optimal: bool


def judge(instance: Instance, reply: Reply, limits: Limits) -> Record:
    """Check a reply. Only a built-in algorithm's reply has a claim, so no plug-in proves anything."""
    if reply.status == "done":
        reply = _within_limits(reply, limits)
    if reply.status != "done":
        reason, traceback = _clean(reply.reason[:MAX_REASON]), _clean(reply.traceback[-MAX_TRACEBACK:])
        return Record(reply.status, reason, traceback, seconds=reply.seconds, peak_mb=reply.peak_mb)
    failed = Record("invalid", seconds=reply.seconds, peak_mb=reply.peak_mb)
    try:
        result = smcc.evaluate(instance, reply.assignment)
    except smcc.InvalidScheduleError as error:
        return failed._replace(reason=str(error))
    checked = failed._replace(
        status=result.status, makespan=result.makespan, lower_bound=result.lower_bound, proof=result.proof
    )
    if (claim := reply.claim) is None:
        return checked
    if claim.makespan != result.makespan:
        return failed._replace(reason=f"It claims the makespan {claim.makespan} and has {result.makespan}.")
    status = "optimal" if claim.optimal else "feasible"
    return checked._replace(status=status, lower_bound=claim.lower_bound, proof=claim.proof)


def _within_limits(reply: Reply, limits: Limits) -> Reply:
    """A run can pass a limit and end between two looks of its supervisor."""
    if (reply.seconds or 0) > limits.timeout:
        return reply._replace(status="timeout", reason=f"It was stopped after {limits.timeout:g} s.")
    if (reply.peak_mb or 0) > limits.memory_limit:
        reason = f"It passed the memory limit of {limits.memory_limit:g} MB."
        return reply._replace(status="memout", reason=reason)
    return reply


def _clean(text: str) -> str:
    """Text that any file can hold."""
    text = without_paths(text).encode(errors="replace").decode()
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text).strip()


def _exceeds(value: Number, limit: Number | Fraction) -> bool:
    if value <= limit:
        return False
    return isinstance(value, int) or Fraction(value) > Fraction(limit) * (1 + REAL_TOLERANCE)


def _best(planted: int | None, runs: Sequence[Run]) -> tuple[Number, str] | None:
    """The least makespan that is known to be possible, and how it is known."""
    known: list[tuple[Number, str]] = [] if planted is None else [(planted, "the planted optimum")]
    known += [(r.makespan, f"the makespan of {c.label}") for c, r in runs if r.makespan is not None]
    return min(known, key=lambda pair: pair[0], default=None)


def reference(instance: Instance, planted: int | None, runs: Sequence[Run]) -> Reference:
    """A bound or planted optimum that a schedule refutes does not count."""
    bounds = [record.lower_bound for _, record in runs if record.lower_bound is not None]
    bounds += [] if planted is None else [planted]
    if (best := _best(planted, runs)) is None:
        return Reference(smcc.lower_bound(instance), False)
    bound = max([bound for bound in bounds if not _exceeds(bound, best[0])] or [smcc.lower_bound(instance)])
    return Reference(best[0], True) if bound >= best[0] else Reference(bound, False)


def violations(instance: Instance, planted: int | None, runs: Sequence[Run]) -> Iterator[tuple[str, str]]:
    """The label and the fault of each run that contradicts a guarantee, a proof or the planted optimum."""
    best = _best(planted, runs)
    for contender, record in runs:
        if record.status == "invalid" and contender.built_in:
            yield contender.label, record.reason
        if best is None or record.makespan is None or record.lower_bound is None:
            continue
        least, witness = best
        if _exceeds(record.lower_bound, least):
            what = "optimum" if record.status == "optimal" else "lower bound"
            yield contender.label, f"It claims the {what} {record.lower_bound}, above {witness}, {least}."
        elif planted is not None and record.makespan < planted:
            yield contender.label, f"Its makespan {record.makespan} is below the planted optimum {planted}."
        ceiling = contender.ceiling(instance, least)
        if ceiling is not None and _exceeds(record.makespan, ceiling):
            fault = f"Its makespan {record.makespan} breaks its guarantee of at most {float(ceiling):.12g}"
            yield contender.label, f"{fault}, given {witness}, {least}."
