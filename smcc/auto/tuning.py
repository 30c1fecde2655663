"""How much work each part of `auto` gets. No value here can make an answer wrong.

Kernels see no clock. They count their *work*, in units that take a few nanoseconds each, and a *slice* is
what one call may spend before the search looks at the time, at Ctrl-C and at its other methods.
"""

from __future__ import annotations

from typing import NamedTuple

# Above this many jobs the exact methods have no chance in reasonable time, and memory is slow.
MANY_JOBS = 20_000

# Longer slices waste less on starting and stopping, and overshoot a time limit by more.
LOCAL_SLICE = 500_000
BRANCHING_SLICE = 300_000
COVER_SLICE = 500_000
KNAPSACK_SLICE = 100_000


def quick_work(jobs: int) -> int:
    """All the work of `effort="quick"`: enough for a few swaps a machine."""
    return min(10 * jobs, 1_000_000)


def local_slice(jobs: int, machines: int) -> int:
    """A slice of local search, which also has to pay for reading the schedule and sorting the machines."""
    return LOCAL_SLICE + jobs + 20 * machines


class NormalEffort:
    """The fixed work of `effort="normal"`. It ends early once the gap is below one part in so many."""

    DEPTH = 11  # re-splits take up to twice this many jobs, at twice the cost for each step in depth
    MOST_JOBS_TO_BRANCH = 100
    MOST_JOBS_TO_BRANCH_FIRST = 16  # these are proved sooner than one slice of the walk ends

    ROUNDS, GAP_PARTS = 40, 2**30

    # With MANY_JOBS there are fewer rounds, and then more for as long as the gap is coarse.
    FIRST_ROUNDS, FIRST_GAP_PARTS = 10, 2**20
    LATER_GAP_PARTS = 2**14
    SLICE_A_MACHINE = 200  # each slice sorts the machines anew, so many machines need long slices
    WORK_A_MACHINE = 5000
    MOST_WORK = 500_000_000


class LastDescent:
    """The descent that evens out the machines below the makespan, after the search."""

    WORK_A_JOB = 2000
    SLICES = 8  # or one, with MANY_JOBS or when less than HURRY_SECONDS are left
    HURRY_SECONDS = 0.05
    SECONDS_A_JOB = 1e-7  # kept back from a time limit, for this and for checking the result


class Share(NamedTuple):
    """A method's claim on the time of a search with a time limit."""

    weight: float  # its part of the time, against the weights of the others
    debt: float  # the seconds that it counts as having had already, so that easy instances end without it


LOCAL_SHARE = Share(1.0, 0.0)
EXACT_COVER_SHARE = Share(2.0, 0.015)
CONFIGURATION_LP_SHARE = Share(1.5, 0.015)


def branching_share(jobs: int) -> Share:
    """Branch and bound seldom ends on more than 50 jobs."""
    return Share(0.7 if jobs <= 50 else 0.15, 0.002)


def two_machine_share(jobs: int) -> Share:
    """Meeting in the middle is sure to end. The debt keeps its longest step a small part of the limit."""
    return Share(8.0, 1e-7 * 2 ** (jobs / 2))
