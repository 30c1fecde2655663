"""The one pass over an assignment that checks it and adds up its loads."""

from __future__ import annotations

from smcc.compiled import lean_kernel
from smcc.problem import Ints


@lean_kernel
def tally(assignment: Ints, ticks: Ints, capacities: Ints, loads: Ints, counts: Ints) -> int:
    """Add to `loads` and `counts`. Return the first job on no machine or on a full one, or -1."""
    for job in range(len(assignment)):
        machine = assignment[job]
        if not 0 <= machine < len(capacities) or counts[machine] == capacities[machine]:
            return job
        counts[machine] += 1
        loads[machine] += ticks[job]
    return -1
