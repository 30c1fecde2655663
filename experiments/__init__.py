"""The benchmarking harness behind the `smcc-bench` command.

`run` carries out a study, and `load` reads a results folder. Both give a pandas DataFrame.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from experiments.api import run
    from experiments.report import load

__all__ = ["load", "run"]

# Every worker process imports this package, and needs neither pandas nor matplotlib.
_HOMES = {"load": "experiments.report", "run": "experiments.api"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
