"""What passes between the runner and a worker: a task one way, a reply the other."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from smcc import Instance

FAILURES = ("timeout", "memout", "crash", "error", "invalid")

# What a worker tells its supervisor ahead of a reply.
START, PAUSE, RESUME = "start", "pause", "resume"


@dataclass(frozen=True)
class Code:
    """Where an algorithm is, and which version of it.

    Attributes:
        name: a registry name, a peer's name, `module:function` or a command line, for people.
        target: the registry name, the module or file and the function, or the program's arguments.
        version: a digest of everything that decides what the algorithm does.
        folder: where a plug-in is imported from and runs.
        files: the plug-in's files by their paths within `folder`, for a machine that lacks them.
    """

    kind: Literal["built-in", "peer", "function", "program"]
    name: str
    target: tuple[str, ...]
    version: str
    folder: str = ""
    files: Mapping[str, bytes] = field(default_factory=dict, repr=False)


class Limits(NamedTuple):
    """How a run is carried out. `time_limit` is told to the algorithm; `timeout` is enforced on it."""

    time_limit: float | None = None
    timeout: float = 600.0
    memory_limit: float = 4096.0
    effort: str = "normal"
    threads: int = 1
    repeats: int = 1
    measure_memory: bool = False


class Task(NamedTuple):
    """One run. Without an instance, the worker only loads the code."""

    instance: Instance | None
    code: Code
    options: Mapping[str, Any]
    seed: int
    limits: Limits


class Claim(NamedTuple):
    """What a built-in algorithm says of its own schedule."""

    makespan: int | float
    lower_bound: int | float
    proof: str
    optimal: bool


class Reply(NamedTuple):
    """A worker's answer. With the status "done" it holds an assignment that nobody has checked yet."""

    status: str
    reason: str = ""
    traceback: str = ""
    seconds: float | None = None
    peak_mb: float | None = None
    assignment: Any = None
    claim: Claim | None = None
