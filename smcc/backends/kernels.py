"""How hot loops are compiled."""

from __future__ import annotations

import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_FLAGS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_LEAN = {"_nrt": False, "no_rewrites": True}
_stamps: dict[str, int] = {}


def kernel(function: Function, **flags: Any) -> Function:
    """Compile `function` on its first call, without the GIL, and keep the code on disk if possible."""
    # numba notices a change in a kernel's own file only. The stamp in the cache entry's name covers
    # the files of the kernels that it calls.
    function.__qualname__ += f"_{_stamp(function.__module__):08x}"
    try:
        return cast(Function, numba.njit(cache=True, **_FLAGS | flags)(function))
    except RuntimeError:  # neither the installation nor the user's cache folder is writable
        return cast(Function, numba.njit(**_FLAGS | flags)(function))


def helper(function: Function, **flags: Any) -> Function:
    """Like `kernel`, for a function that only kernels call. It compiles faster."""
    return cast(Function, numba.njit(**_FLAGS | flags | {"no_cpython_wrapper": True})(function))


def lean_kernel(function: Function) -> Function:
    """A `kernel` that allocates nothing. Without reference counts, passing arrays around is free."""
    return kernel(function, **_LEAN)


def lean_helper(function: Function) -> Function:
    """A `helper` that allocates nothing."""
    return helper(function, **_LEAN)


@contextmanager
def on_compile(notify: Callable[[], object]) -> Iterator[None]:
    """Call `notify` once if a kernel has to be compiled, rather than loaded, within the block."""

    class FirstCompilation(event.Listener):
        seen = False

        def on_start(self, started: event.Event) -> None:
            if not self.seen:
                self.seen = True
                notify()

        def on_end(self, ended: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", FirstCompilation()):
        yield


def _stamp(name: str) -> int:
    """A checksum of a module's source and of the project's modules that it imports from."""
    if name not in _stamps:
        module = sys.modules[name]
        _stamps[name] = stamp = zlib.crc32(Path(module.__file__ or "").read_bytes())
        origins = {str(getattr(value, "__module__", "")) for value in vars(module).values()}
        for origin in sorted(origins - {name}):
            if origin.startswith("smcc."):
                stamp = zlib.crc32(_stamp(origin).to_bytes(4), stamp)
        _stamps[name] = stamp
    return _stamps[name]
