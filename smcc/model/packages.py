"""Importing late: packages that solving can do without, and code that only some calls need."""

from __future__ import annotations

import logging  # noqa: F401 (see fork_guard)
import os
import threading
from functools import cache
from importlib import import_module
from types import ModuleType

from smcc.model.errors import MissingPackageError

# Held while importing, loading or compiling. A fork waits for it, or the child would inherit locks that are
# held. Hooks run last to first, and importing needs the lock that logging's hook takes: so that came first.
fork_guard = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=fork_guard.acquire, after_in_parent=fork_guard.release, after_in_child=fork_guard.release
    )


@cache
def load(module: str) -> ModuleType:
    with fork_guard:
        return import_module(module)


def require(package: str, purpose: str) -> None:
    """Import a package, or say what needs it."""
    try:
        load(package)
    except ImportError as error:
        name = package.partition(".")[0].replace("_", "-")
        cause = "is not installed" if isinstance(error, ModuleNotFoundError) else f"fails to load ({error})"
        raise MissingPackageError(
            f"{purpose} needs the package {name}, which {cause}. Run: pip install {name}"
        ) from None


def is_installed(package: str) -> bool:
    try:
        load(package)
    except ImportError:
        return False
    return True
