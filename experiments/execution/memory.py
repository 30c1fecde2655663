"""Inside a worker: the memory that one run adds at its peak."""

from __future__ import annotations

import ctypes
import gc
from contextlib import suppress
from pathlib import Path

MB = 2**20


def start_peak() -> int | None:
    """Reset the kernel's high-water mark and return the bytes in use, or `None` off Linux."""
    gc.collect()
    # Memory that the allocator kept from an earlier run would hide what this one needs.
    with suppress(AttributeError, OSError):
        ctypes.CDLL(None).malloc_trim(0)
    try:
        Path("/proc/self/clear_refs").write_text("5")
        return _high_water_mark()
    except OSError:
        return None


def peak_mb(start: int | None) -> float | None:
    return None if start is None else max(0, _high_water_mark() - start) / MB


def _high_water_mark() -> int:
    return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024
