"""The differencing method with its ties broken as verl breaks them.

Equal lengths are common, and the order of ties changes the result either way. So the algorithm
`differencing` is not enough to promise that a caller of verl's function never loses by switching.
"""

from __future__ import annotations

from heapq import heapify, heappop, heappush

# Its sum, its number of sequences, and the index that names it. Groups are compared in that order.
Group = tuple[float, int, int]
# The non-empty groups of a partial split, lightest first, behind the key that orders the queue.
Entry = tuple[float, float, int, int, list[Group]]


def difference(lengths: list[float], parts: int, equal_size: bool) -> tuple[float, list[int]]:
    """The largest sum, and the part of each sequence."""
    singles = sorted((length, 1, index) for index, length in enumerate(lengths))
    row = parts if equal_size else 1
    queue = [_entry(singles[first : first + row], parts) for first in range(0, len(singles), row)]
    heapify(queue)
    joins: list[tuple[int, int]] = []
    while len(queue) > 1:
        ours, theirs = heappop(queue)[-1], heappop(queue)[-1]
        overlap = max(0, len(ours) + len(theirs) - parts)
        merged = ours[overlap:] + theirs[overlap:]
        for one, other in zip(ours, reversed(theirs[:overlap]), strict=False):
            merged.append((one[0] + other[0], one[1] + other[1], one[2]))
            joins.append((one[2], other[2]))
        merged.sort()
        heappush(queue, _entry(merged, parts))
    groups, assignment = queue[0][-1], [0] * len(lengths)
    for part, (_, _, name) in enumerate(groups):
        assignment[name] = part
    for name, joined in reversed(joins):
        assignment[joined] = assignment[name]
    return groups[-1][0], assignment


def _entry(groups: list[Group], parts: int) -> Entry:
    """The widest spread comes first, and then the heaviest group."""
    heaviest, count, name = groups[-1]
    lightest = groups[0][0] if len(groups) == parts else 0
    return lightest - heaviest, -heaviest, -count, -name, groups
