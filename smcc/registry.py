"""Every algorithm, by name. A new algorithm is one module and one entry here."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from types import MappingProxyType
from typing import Any

import numpy as np

from smcc.entry import Algorithm
from smcc.instance import Instance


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


_ENTRIES = [
    Algorithm(
        name="auto",
        module="smcc.algorithms.auto",
        description="construction, local search and exact methods in turn",
        guarantee="never worse than window or lpt",
        longest_jobs=1,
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
]

ALGORITHMS: Mapping[str, Algorithm] = MappingProxyType({entry.name: entry for entry in _ENTRIES})
