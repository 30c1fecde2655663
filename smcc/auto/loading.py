"""Loading the kernels before they are needed.

The exact cover and the configuration LP take a moment to load and, once after installation, seconds
to compile. A search with a time limit cannot wait for that, so a thread does it meanwhile.
"""

from __future__ import annotations

from concurrent.futures import Future
from functools import cache
from threading import Thread

import numpy as np

from smcc.auto.exact.branching import DecisionProblem
from smcc.auto.incumbent import Incumbent
from smcc.auto.local.walker import Walker
from smcc.model.control import Control


def _example() -> Incumbent:
    """Small, with an optimum of 9 that no kernel can take for granted."""
    times, caps, machines = np.array([6, 5, 3, 2, 1, 1]), np.array([3, 3]), np.array([0, 0, 0, 1, 1, 1])
    return Incumbent(times, caps, machines, Control(makespan=14), lambda machines: machines)


@cache
def load_search() -> None:
    """The kernels of local search and of the branch and bound."""
    incumbent = _example()
    Walker(incumbent.times, incumbent.caps, incumbent.machines, 0).walk(14, 9, 1)
    Walker(incumbent.times, incumbent.caps, incumbent.machines, 0).descend(1)
    DecisionProblem(incumbent, 9).work_on(1)


@cache
def _loading() -> Future[None]:
    load_search()  # numba compiles one kernel at a time, and the search needs these first
    loaded: Future[None] = Future()

    def load() -> None:
        try:
            import smcc.auto.exact.diving  # noqa: F401
            from smcc.auto.exact.pattern_enumeration import decide

            list(decide(_example(), 9, None, 1))
            loaded.set_result(None)
        except Exception as error:
            loaded.set_exception(error)

    # Not a daemon: a short program waits for it on exit, so that the compiled code is kept.
    Thread(target=load, name="smcc-loading").start()
    return loaded


def exact_parts_ready(wait: bool = False) -> bool:
    """Start loading them if that has not begun, and say whether it is done."""
    if not (wait or _loading().done()):
        return False
    _loading().result()
    return True
