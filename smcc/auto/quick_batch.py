"""The quick answer for each row of a batch."""

from __future__ import annotations

from smcc.auto.construction import first_schedule
from smcc.backends.kernels import kernel
from smcc.bounds.closed_form import strongest
from smcc.model.problem import Ints, IntTable


@kernel(microseconds=lambda times, *_: 20 * times.size)
def solve_rows(
    times: IntTable,
    caps: Ints,
    ties: Ints,
    machines: IntTable,
    bounds: Ints,
    arena: Ints,
    work: int,
    seed: int,
) -> None:
    """Fill a row of `machines` and an entry of `bounds` for each row of falling `times`."""
    for row in range(len(times)):
        bounds[row] = strongest(times[row], caps, arena[: times.shape[1] + 1])[0]
        first_schedule(times[row], caps, ties, machines[row], arena, work, seed)
