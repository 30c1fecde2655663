import numpy as np
import pytest

import smcc
from smcc.balancers import get_seqlen_balanced_partitions
from smcc.balancers.differencing import difference


def dense_differencing(lengths, k, equal_size):
    """The largest sum. Every partial split has all k groups, each (sum, count, name), heaviest first."""
    singles, row = sorted((x, 1, i) for i, x in enumerate(lengths)), k if equal_size else 1
    splits = [singles[i : i + row][::-1] + [(0, 0, -1)] * (k - row) for i in range(0, len(singles), row)]
    while len(splits) > 1:
        *splits, second, first = sorted(splits, key=lambda split: (split[0][0] - split[-1][0], split[0]))
        pairs = zip(first, second[::-1], strict=True)
        splits.append(
            sorted(((a[0] + b[0], a[1] + b[1], (a if a[1] else b)[2]) for a, b in pairs), reverse=True)
        )
    return splits[0][0][0]


@pytest.mark.parametrize("equal_size", [True, False])
def test_partitions_are_complete_and_no_worse_than_differencing(equal_size):
    rng = np.random.default_rng(0)
    for _ in range(1000):
        k = int(rng.integers(1, 7))
        n = k * rng.integers(1, 9) + (0 if equal_size else rng.integers(k))
        lengths = rng.integers(0, rng.choice([1, 3, 30, 100, 10**9]), n).tolist()
        parts = get_seqlen_balanced_partitions(lengths, k, equal_size)
        assert len(parts) == k and sorted(i for part in parts for i in part) == list(range(n))
        assert all(part and part == sorted(part) and type(part[0]) is int for part in parts)
        assert not equal_size or {len(part) for part in parts} == {n // k}
        largest, assignment = difference(lengths, k, equal_size)
        assert largest == np.bincount(assignment, lengths).max() == dense_differencing(lengths, k, equal_size)
        assert max(sum(lengths[i] for i in part) for part in parts) <= largest


def test_it_beats_differencing():
    assert difference([8, 7, 6, 5, 4], 2, False)[0] == 16
    assert sorted(get_seqlen_balanced_partitions(np.array([8, 7, 6, 5, 4]) / 2, 2, False)) == [
        [0, 1],
        [2, 3, 4],
    ]


@pytest.mark.parametrize(
    ("lengths", "k", "message"),
    [
        ([], 1, "0 sequences cannot fill"),
        ([1, 2, 3], 2, "equal size"),
        ([1, 2], 0, "k_partitions must be at least 1"),
        ([[1, 2]], 1, "shape"),
        ([1, -2], 2, "-2"),
    ],
)
def test_bad_input(lengths, k, message):
    with pytest.raises(smcc.SMCCError, match=message):
        get_seqlen_balanced_partitions(lengths, k, True)
