"""Paying for compiled code in advance."""

from __future__ import annotations

from collections.abc import Iterator
from importlib import import_module

from smcc.backends.kernels import Kernel, process
from smcc.model.errors import is_installed, require

KERNEL_MODULES = (
    "smcc.bounds.closed_form",
    "smcc.algorithms.differencing",
    "smcc.algorithms.ira_fast",
    "smcc.algorithms.lpt",
    "smcc.algorithms.window",
    "smcc.auto.local.descent",
    "smcc.auto.local.annealing",
    "smcc.auto.construction",
    "smcc.auto.quick_batch",
    "smcc.auto.exact.reductions",
    "smcc.auto.exact.bin_completion",
    "smcc.auto.exact.knapsack",
    "smcc.auto.exact.exact_cover",
)


def warm_up() -> None:
    """Load all compiled code now, compiling what the cache lacks, so that every later call is at full speed.

    No call needs this. Use it before you measure times, or while you build a container image.
    """
    for module in "smcc.auto.solver", "smcc.auto.portfolio", "smcc.auto.exact.pattern_enumeration":
        import_module(module)
    if is_installed("highspy"):
        import_module("smcc.auto.exact.diving")
    require("numba", "Compiling")
    if not process.interpreting:
        for kernel in all_kernels():
            kernel.compile()


def all_kernels() -> Iterator[Kernel]:
    for module in KERNEL_MODULES:
        for value in vars(import_module(module)).values():
            if isinstance(value, Kernel) and value.function.__module__ == module:
                yield value
