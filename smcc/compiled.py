"""How hot loops are compiled."""

from __future__ import annotations

import sys
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_FLAGS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_stamps: dict[str, int] = {}


def kernel(function: Function) -> Function:
    """Compile `function` on its first call, without the GIL, and keep the code on disk if possible."""
    # numba notices a change in a kernel's own file only. The stamp in the cache entry's name covers
    # the files of the kernels that it calls.
    function.__qualname__ += f"_{_stamp(function.__module__):08x}"
    try:
        return cast(Function, numba.njit(cache=True, **_FLAGS)(function))
    except RuntimeError:  # neither the installation nor the user's cache folder is writable
        return cast(Function, numba.njit(**_FLAGS)(function))


def helper(function: Function) -> Function:
    """Like `kernel`, for a function that only kernels call. It compiles faster."""
    return cast(Function, numba.njit(**_FLAGS | {"no_cpython_wrapper": True})(function))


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
