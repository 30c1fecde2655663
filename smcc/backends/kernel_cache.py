"""Compiled kernels on disk. A cache that is damaged, read-only or full costs time and nothing else.

numba's own cache misses a change in a helper or a constant from another file, fails on a damaged file and
ignores a folder that it cannot write to. Here a file's name covers all that went into its code, and its
content carries a checksum.
"""

from __future__ import annotations

import atexit
import hashlib
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

# Raise this when numba_compiler.py changes how code is compiled or stored.
FORMAT = 1
CHECKSUM_BYTES = 32


@cache
def folders() -> list[Path]:
    """Where code is looked for. It is written to the first of these that takes it."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "smcc").absolute()]
    beside_package = Path(__file__).parents[1] / "__pycache__" / "kernels"
    home = (
        os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    )
    return [beside_package, Path(home, "smcc")] if os.path.isabs(home) else [beside_package]


def writable_folder() -> Path | None:
    for folder in folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            _replace(folder / "writable", b"yes")
            return folder
    return None


def add_temporary_folder() -> Path | None:
    """A folder that lasts as long as this process, for when no other can be written to."""
    import shutil
    import tempfile

    try:
        folder, owner = Path(tempfile.mkdtemp(prefix="smcc-")), os.getpid()
    except OSError:
        return None

    @atexit.register
    def remove() -> None:
        folders().remove(folder)
        if os.getpid() == owner:  # and not a forked child
            shutil.rmtree(folder, ignore_errors=True)

    folders().append(folder)
    return folder


def folder_of(stem: str) -> Path | None:
    """Where there is a file of this stem. Only numba can tell if it suits this processor."""
    for folder in folders():
        with suppress(OSError):
            if any(name.startswith(stem) for name in os.listdir(folder)):
                return folder
    return None


def read(name: str) -> bytes | None:
    for folder in folders():
        with suppress(OSError):
            stored = (folder / name).read_bytes()
            content = stored[CHECKSUM_BYTES:]
            if hashlib.sha256(content).digest() == stored[:CHECKSUM_BYTES]:
                return content
    return None


def write(name: str, content: bytes) -> None:
    for folder in folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            return _replace(folder / name, hashlib.sha256(content).digest() + content)


def _replace(path: Path, content: bytes) -> None:
    draft = path.with_name(f".draft-{os.urandom(6).hex()}")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def stamp(function: Callable[..., Any]) -> str:
    """A digest of the function's code and of every function, constant and type that it reaches.

    It is taken from what is loaded, not from files, so it also serves a package in a zip.
    """
    return digest(FORMAT, sys.implementation.cache_tag, *_describe(function, set()))


def globals_used(function: Callable[..., Any]) -> dict[str, Any]:
    """The names of its module that a function's code mentions, with their values."""
    return {
        name: function.__globals__[name]
        for name in function.__code__.co_names
        if name in function.__globals__
    }


def _describe(value: Any, seen: set[int]) -> Iterator[object]:
    value = getattr(value, "function", value)  # of a Kernel
    if isinstance(value, FunctionType):
        yield value.__module__, value.__name__, *["inlined"] * hasattr(value, "is_inlined")
        if id(value) not in seen:
            seen.add(id(value))
            code = value.__code__
            yield code.co_code, code.co_names, code.co_consts, value.__defaults__, value.__annotations__
            assert not any(isinstance(constant, CodeType) for constant in code.co_consts), "nested code"
            annotated = [value.__globals__.get(str(text)) for text in value.__annotations__.values()]
            for used in [*globals_used(value).values(), *annotated]:
                yield from _describe(used, seen)
    elif isinstance(value, ModuleType):
        assert value.__name__ in ("math", "numpy"), "a kernel imports what it uses of smcc by name"
    elif isinstance(value, type):
        assert issubclass(value, tuple), f"a kernel takes no {value}, only named tuples"
        yield value.__module__, value.__name__
        for field, annotation in value.__annotations__.items():
            text = str(getattr(annotation, "__forward_arg__", annotation))
            yield field, text
            yield from _describe(vars(sys.modules[value.__module__]).get(text), seen)
    else:
        yield value
