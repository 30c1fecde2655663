"""Kernels: hot loops that run as plain Python until compiled code is worth its wait.

Importing numba takes longer than solving a small instance without it, and compiling takes seconds. So a
kernel starts out interpreted. Once the process has spent enough time in the interpreter, the kernel's
compiled code is loaded from the cache. If it is not there, another process compiles it meanwhile.
Both forms come from one source and give the same results. Nothing here imports numba before it is needed.
"""

from __future__ import annotations

import math
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from time import perf_counter
from types import ModuleType
from typing import Any, TypeVar, cast

import numpy as np

from smcc.model.packages import fork_guard

Function = TypeVar("Function", bound=Callable[..., Any])

# What the steps towards compiled code cost, roughly, in seconds.
LOAD_SECONDS = 0.4
COMPILE_SECONDS = 4.0
# The interpreted seconds of the whole process after which it loads code, and has code compiled.
WORTH_LOADING = 0.1
WORTH_COMPILING = 0.3
# Those after which it loads code even if that overruns a time limit, for the sake of later calls.
WORTH_OVERRUNNING = 2.0
# A kernel that has taken less than this itself is not compiled.
NEGLIGIBLE = 0.02
# How often the cache is searched for code that is missing.
POLL_SECONDS = 0.05
# The work that the interpreter does in about 10 ms.
INTERPRETED_SLICE = 8000


@dataclass
class _Process:
    """What all the kernels of this process share."""

    interpreting: bool  # whatever it costs
    seconds: float = 0.0  # spent in the interpreter
    compiler: ModuleType | None = None  # numba_compiler, once it is imported
    before_compiling: Callable[[], object] | None = None
    rationed: bool = False  # whether a search with a time limit has had to do without compiled code


class _Thread(threading.local):
    remaining: Callable[[], float] | None = None  # the seconds left of a time limit
    seconds_before = 0.0  # what the process had interpreted when that limit began
    in_kernel = False


process = _Process(interpreting=os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"))
_thread = _Thread()


class Kernel:
    """A function and, once it is loaded, its compiled form. It takes its arguments by position."""

    def __init__(self, function: Callable[..., Any], microseconds: Callable[..., float]) -> None:
        self.function, self.microseconds = function, microseconds
        self.name = f"{function.__module__}.{function.__name__}"
        self.__doc__ = function.__doc__
        self.compiled: Callable[..., Any] | None = None
        self._file_stem = ""
        self._seconds = 0.0
        self._next_poll = 0.0
        self._wanted_since = math.inf

    def __call__(self, *arguments: Any) -> Any:
        if self.compiled is not None:
            return self.compiled(*arguments)
        if _thread.in_kernel:
            return self.function(*arguments)
        self.speed_up(self.microseconds(*arguments) / 1e6)
        return (self.compiled or self._interpret)(*arguments)

    def _interpret(self, *arguments: Any) -> Any:
        started, _thread.in_kernel = perf_counter(), True
        try:
            with np.errstate(all="ignore"):  # integers wrap around, as they do in compiled code
                answer = self.function(*arguments)
        finally:
            _thread.in_kernel = False
            seconds = perf_counter() - started
            self._seconds += seconds
            process.seconds += seconds
        return tuple(map(_plain, answer)) if isinstance(answer, tuple) else _plain(answer)

    @property
    def file_stem(self) -> str:
        """What its files in the cache begin with."""
        from smcc.backends.kernel_cache import stamp

        self._file_stem = self._file_stem or f"{self.name}-{stamp(self.function)}"
        return self._file_stem

    def speed_up(self, expected: float) -> None:
        """Take whatever step towards compiled code pays, before `expected` seconds in the interpreter."""
        if process.interpreting:
            return
        if expected > COMPILE_SECONDS:
            return self._try(self.compile)
        committed = process.compiler is not None or expected > LOAD_SECONDS
        if not (committed or process.seconds > WORTH_LOADING):
            return
        if expected <= LOAD_SECONDS and perf_counter() < self._next_poll:
            return
        if fork_guard.acquire(blocking=False):  # else another thread is at it, and this one need not wait
            try:
                self._load_or_request(expected, committed)
            finally:
                fork_guard.release()

    def _load_or_request(self, expected: float, committed: bool) -> None:
        from smcc.backends import background, kernel_cache

        self._next_poll = perf_counter() + POLL_SECONDS
        remaining = math.inf if _thread.remaining is None else _thread.remaining()
        if kernel_cache.folder_of(self.file_stem) is not None:
            if not committed and remaining < LOAD_SECONDS and _thread.seconds_before < WORTH_OVERRUNNING:
                return
            self._try(self._load)
        wanted = (committed or process.seconds > WORTH_COMPILING) and self._seconds + expected >= NEGLIGIBLE
        if wanted and self.compiled is None and not process.interpreting:
            self._wanted_since = min(self._wanted_since, perf_counter())
            patient = min(perf_counter() - self._wanted_since, remaining) > COMPILE_SECONDS
            if not background.request(self.file_stem) and patient:
                self._try(self.compile)

    def compile(self) -> None:
        """Load the compiled form, or else compile it in this process."""
        with fork_guard:
            if self.compiled is None and not self._load():
                if process.before_compiling is not None:
                    process.before_compiling()
                self.compiled = _compiler().compile_kernel(self)

    def _load(self) -> bool:
        with fork_guard:
            self.compiled = self.compiled or _compiler().load_kernel(self)
        return self.compiled is not None

    @staticmethod
    def _try(step: Callable[[], object]) -> None:
        try:
            step()
        except ImportError:  # numba is absent, switched off or unfit for this NumPy; `warm_up` says so
            process.interpreting = True


def _compiler() -> ModuleType:
    if process.compiler is None:
        from smcc.backends import numba_compiler

        process.compiler = numba_compiler
    return process.compiler


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def kernel(microseconds: Callable[..., float]) -> Callable[[Function], Function]:
    """Mark a hot loop that Python calls. `microseconds` estimates an interpreted call from its arguments.

    A kernel allocates nothing and releases the GIL. Its annotations are the types that it is compiled for.
    """
    return lambda function: cast(Any, Kernel(function, microseconds))


def helper(function: Function) -> Function:
    """Mark a function that only kernels call. It stays plain Python, and is compiled into them."""
    function.__dict__["is_helper"] = True
    return function


def inlined(function: Function) -> Function:
    """A `helper` that is copied into each caller.

    Passing large named tuples costs more than small helpers do.
    """
    function.__dict__["is_inlined"] = True
    return helper(function)


def runtime(value: int) -> int:
    """`value` as a constant for kernels. Given a plain literal, numba compiles the callee once more."""
    return cast(int, np.int64(value))


ZERO, ONE = runtime(0), runtime(1)


@contextmanager
def time_limited(remaining: Callable[[], float]) -> Iterator[None]:
    """Tell this thread's kernels of a time limit, so that they neither load nor compile across it."""
    outer, _thread.remaining, _thread.seconds_before = _thread.remaining, remaining, process.seconds
    try:
        yield
    finally:
        _thread.remaining = outer


def rationed(function: Callable[..., Any]) -> bool:
    """Whether a search with a time limit must go easy on this kernel, since it is still interpreted.

    Asking counts as wanting it compiled. Counted work is never rationed: its course may not depend on this.
    """
    wanted = cast(Kernel, function)
    if wanted.compiled is None and _thread.remaining is not None:
        wanted.speed_up(NEGLIGIBLE)
        process.rationed |= wanted.compiled is None
        return wanted.compiled is None
    return False


def ration(function: Callable[..., Any], work: int) -> int:
    """`work`, or as much of it as a rationed kernel does between two looks at the clock."""
    return min(work, INTERPRETED_SLICE) if rationed(function) else work
