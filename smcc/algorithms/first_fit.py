"""First fit decreasing: the usual greedy for the fewest machines, with a limit on slots too."""

from __future__ import annotations

import numpy as np

from smcc.backends.kernels import kernel
from smcc.model.problem import Ints

# Under two limits, a search for the first machine that fits can visit many nodes. It stops after so many.
MOST_NODES = 200


def first_fit(times: Ints, sizes: Ints, limit: int, capacity: int) -> Ints:
    """Give each job in turn to the first machine on which it fits. Each fits on an empty one. O(n log n)."""
    leaves = 1 << max(0, len(times) - 1).bit_length()
    machines = np.empty(len(times), np.int64)
    _fit_all(times, sizes, np.full(2 * leaves, limit), np.full(2 * leaves, capacity), machines)
    return machines


@kernel(microseconds=lambda times, *_: 3 * len(times) * len(times).bit_length())
def _fit_all(times: Ints, sizes: Ints, space: Ints, room: Ints, machines: Ints) -> None:
    """`space` and `room` are binary trees of the most time and slots that a machine below a node has left."""
    leaves, opened, smallest = len(space) >> 1, 0, room[1]
    for size in sizes:
        smallest = min(smallest, size)
    for job in range(len(times)):
        node = 1
        for _ in range(MOST_NODES):
            if space[node] < times[job] or room[node] < sizes[job]:
                while node & 1:  # an empty machine is always further right, so this never leaves the tree
                    node >>= 1
                node += 1
            elif node < leaves:
                node *= 2
            else:
                break
        if node < leaves or space[node] < times[job] or room[node] < sizes[job]:
            node = leaves + opened
        machines[job], opened = node - leaves, max(opened, node - leaves + 1)
        room[node] -= sizes[job]
        space[node] = space[node] - times[job] if room[node] >= smallest else -1
        while node > 1:
            node >>= 1
            space[node], room[node] = (
                max(space[2 * node], space[2 * node + 1]),
                max(room[2 * node], room[2 * node + 1]),
            )
