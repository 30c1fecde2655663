"""Sequences across data-parallel ranks or micro-batches."""

from __future__ import annotations

from typing import Any

from smcc.api import solve
from smcc.balancers.differencing import difference
from smcc.balancers.tensors import from_tensor, is_tensor
from smcc.model.checks import as_array, check_whole
from smcc.model.errors import SMCCError
from smcc.model.instance import Instance
from smcc.model.limits import MAX_JOBS


def get_seqlen_balanced_partitions(seqlen_list: Any, k_partitions: int, equal_size: bool) -> list[list[int]]:
    """Split sequences into `k_partitions` parts, so that the largest sum is small.

    This stands in for verl's function. The largest sum is never above that of the differencing method of
    Karmarkar and Karp, and the same arguments always give the same answer.

    Args:
        seqlen_list: the length, or any other cost, of each sequence: a list, an array or a tensor.
        k_partitions: the number of parts.
        equal_size: whether the parts must have equally many sequences.

    Returns:
        For each part its indices, sorted. No part is empty.

    >>> sorted(get_seqlen_balanced_partitions([8, 7, 6, 5, 4], 2, equal_size=False))
    [[0, 1], [2, 3, 4]]
    """
    if isinstance(seqlen_list, list) and seqlen_list and is_tensor(seqlen_list[0]):
        seqlen_list = [from_tensor(length) for length in seqlen_list]
    lengths = as_array(from_tensor(seqlen_list), "sequence lengths", MAX_JOBS)
    parts = check_whole(k_partitions, "k_partitions", 1)
    if lengths.ndim != 1:
        raise SMCCError(f"seqlen_list has the shape {lengths.shape}. Give one number for each sequence.")
    if len(lengths) < parts:
        raise SMCCError(f"{len(lengths)} sequences cannot fill k_partitions={parts} parts. Ask for fewer.")
    if equal_size and len(lengths) % parts:
        raise SMCCError(
            f"{len(lengths)} sequences do not make k_partitions={parts} parts of equal size. "
            "Pad the batch, or pass equal_size=False."
        )
    instance = Instance(lengths, len(lengths) // parts if equal_size else None, machines=parts)
    result = solve(instance, effort="quick")
    assignment = result.assignment.tolist()
    if result.status != "optimal":
        largest, rival = difference(instance.times.tolist(), parts, equal_size)
        assignment = rival if largest < result.makespan else assignment
    groups: list[list[int]] = [[] for _ in range(parts)]
    for index, part in enumerate(assignment):
        groups[part].append(index)
    _fill_empty(groups)
    return groups


def _fill_empty(groups: list[list[int]]) -> None:
    """A sequence that gets a part to itself cannot raise the largest sum."""
    empty = [group for group in groups if not group]
    for group in groups:
        while empty and len(group) > 1:
            empty.pop().append(group.pop())
