"""Every algorithm, by name. A new algorithm is one module and one entry here."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction
from types import MappingProxyType
from typing import Any

import numpy as np

from smcc.model.checks import is_number
from smcc.model.instance import Instance
from smcc.registry.algorithm import Algorithm, Option, choice, flag

Objection = Callable[[Instance, Mapping[str, Any]], str | None]


def _capacity_range(instance: Instance) -> tuple[int, int]:
    capacities = np.minimum(instance.capacities, instance.jobs)
    return int(capacities.min()), int(capacities.max())


def _graham_factor(instance: Instance, options: Mapping[str, Any]) -> Fraction | None:
    uncapped = _capacity_range(instance)[0] == instance.jobs
    return Fraction(4, 3) - Fraction(1, 3 * instance.machines) if uncapped else None


def _needs_equal_capacities(instance: Instance, options: Mapping[str, Any]) -> str | None:
    least, most = _capacity_range(instance)
    if most - least <= 1:
        return None
    return (
        f"differencing needs capacities that differ by at most one, and these range from {least:,} "
        f'to {most:,}. Use "auto" or "window".'
    )


def _at_most(name: str, size: int, instead: str) -> Objection:
    def objection(instance: Instance, options: Mapping[str, Any]) -> str | None:
        if instance.jobs * instance.machines <= size:
            return _too_long_to_trace(instance, options)
        return (
            f"{name} takes up to {size:,} jobs x machines, and this is {instance.jobs:,} x "
            f'{instance.machines:,}. Use "{instead}".'
        )

    return objection


def _too_long_to_trace(instance: Instance, options: Mapping[str, Any]) -> str | None:
    if (options.get("trace") or options.get("check")) and max(instance.jobs, instance.machines) > 5000:
        return "The options trace and check take up to 5,000 jobs and machines. Leave them out."
    return None


def _needs_two_machines(instance: Instance, options: Mapping[str, Any]) -> str | None:
    if instance.machines == 2:
        return None
    return f'This algorithm needs exactly two machines, not {instance.machines:,}. Use "auto".'


_IRA_OPTIONS = {
    "h": choice("how step h places the last jobs", "longest-first", "input-order", "adversarial"),
    "trace": flag("record every step in Result.trace"),
    "check": flag("check Lemma 2 and Theorems 1 to 4 at each step"),
}

_ENTRIES = [
    Algorithm(
        name="auto",
        module="smcc.auto.solver",
        description="construction, local search and exact methods in turn",
        guarantee="never worse than window or lpt; exact, given time",
        longest_jobs=1,
        exact=True,
    ),
    Algorithm(
        name="ira",
        module="smcc.algorithms.ira",
        description="the paper's iterative rounding, its LPs solved by HiGHS",
        guarantee="LP optimum + 2 longest jobs, so 3",
        applies_to="up to 250,000 jobs x machines",
        longest_jobs=2,
        options=_IRA_OPTIONS,
        objection=_at_most("ira", 250_000, "ira-fast"),
        needs="highspy",
    ),
    Algorithm(
        name="ira-fast",
        module="smcc.algorithms.ira_fast",
        description="the same rounding, its basic solutions built directly",
        guarantee="LP optimum + 2 longest jobs, so 3",
        longest_jobs=2,
        options=_IRA_OPTIONS,
        objection=_too_long_to_trace,
    ),
    Algorithm(
        name="window",
        module="smcc.algorithms.window",
        description="each machine takes a run of consecutive jobs in sorted order",
        guarantee="LP optimum + longest job, so 2",
        longest_jobs=1,
    ),
    Algorithm(
        name="lpt",
        module="smcc.algorithms.lpt",
        description="longest job first, on the least loaded machine that has room",
        guarantee="4/3 - 1/(3k) without capacities; none claimed with them",
        factor=_graham_factor,
    ),
    Algorithm(
        name="differencing",
        module="smcc.algorithms.differencing",
        description="largest differencing (Karmarkar-Karp), balanced and free",
        guarantee="2 - 1/k",
        applies_to="capacities that differ by at most one",
        factor=lambda instance, options: 2 - Fraction(1, instance.machines),
        objection=_needs_equal_capacities,
    ),
    Algorithm(
        name="two-machine",
        module="smcc.hybrids.two_machine",
        description="a bitset program over count and load, or meeting in the middle",
        guarantee="exact, given time",
        applies_to="two machines",
        longest_jobs=1,
        exact=True,
        objection=_needs_two_machines,
    ),
    Algorithm(
        name="two-machine-fptas",
        module="smcc.algorithms.two_machine_fptas",
        description="a dynamic program over the long jobs, rounded",
        guarantee="1 + epsilon",
        applies_to="two machines",
        factor=lambda instance, options: 1 + Fraction(options["epsilon"]),
        options={
            "epsilon": Option(
                0.01,
                "the excess over the optimum that is allowed",
                "a number from 0.0001 to 1",
                lambda value: is_number(value) and 1e-4 <= value <= 1,
            )
        },
        objection=_needs_two_machines,
    ),
    Algorithm(
        name="cpsat",
        module="smcc.algorithms.cpsat",
        description="an assignment model on CP-SAT",
        guarantee="exact, given time",
        applies_to="up to 100,000 jobs x machines",
        longest_jobs=1,
        exact=True,
        objection=_at_most("cpsat", 100_000, "auto"),
        needs="ortools",
    ),
    Algorithm(
        name="mip",
        module="smcc.algorithms.mip",
        description="the paper's integer program on HiGHS",
        guarantee="exact, given time, for makespans up to 100,000",
        applies_to="up to 50,000 jobs x machines",
        longest_jobs=1,
        exact=True,
        objection=_at_most("mip", 50_000, "auto"),
        needs="highspy",
    ),
]

ALGORITHMS: Mapping[str, Algorithm] = MappingProxyType({entry.name: entry for entry in _ENTRIES})
