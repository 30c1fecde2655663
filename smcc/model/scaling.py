"""Times become whole ticks here, once, and ticks become times again."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from smcc.model.errors import SMCCError
from smcc.model.limits import MAX_REAL_TOTAL, MAX_TOTAL
from smcc.model.problem import Floats, Ints

MAX_DECIMALS = 12
BLOCK = 1 << 15


class Scale(NamedTuple):
    """One tick is `unit` of the user's time. Unless `exact`, each time was rounded down to whole ticks."""

    unit: Fraction
    exact: bool
    integer: bool = False

    def nearest(self, ticks: int) -> int | float:
        return ticks if self.integer else ticks * self.unit.numerator / self.unit.denominator

    def at_most(self, ticks: int) -> int | float:
        """`ticks` in the user's unit, as a number that does not print or compare as a larger one."""
        value = self.nearest(ticks)
        if self.integer:
            return value
        true = ticks * self.unit
        is_short_decimal = self.exact and Fraction(repr(value)) == true
        return value if is_short_decimal or value <= true else math.nextafter(value, 0.0)


INTEGER = Scale(Fraction(1), exact=True, integer=True)


def to_ticks(times: NDArray[Any], longest: int | float, total: float | None = None) -> tuple[Ints, Scale]:
    """Scale finite, non-negative `times` (int64 or float64), of which `longest` is the largest.

    Integers stay as they are, and short decimals are scaled by a power of ten. Other reals are
    scaled by a power of two and rounded down, which takes less than 2**-59 of the sum from each.
    `total` is the most that a schedule can add up from reals, where that is less than their sum.
    """
    if times.dtype == np.int64:
        if longest * len(times) > MAX_TOTAL and (whole_total := exact_sum(times)) > MAX_TOTAL:
            raise too_large(whole_total)
        return times, INTEGER
    if (
        longest > MAX_REAL_TOTAL
        or (real_total := float(times.sum()) if total is None else total) > MAX_REAL_TOTAL
    ):
        raise SMCCError(f"The times add up to more than {MAX_REAL_TOTAL:g}. Use a larger unit of time.")
    for decimals in range(MAX_DECIMALS + 1):
        factor = 10.0**decimals
        # Past 15 digits a decimal is no longer determined by its float.
        if real_total * factor >= 2.0**61 or (decimals and longest * factor >= 1e15):
            break
        if _holds(times, partial(_is_whole, factor)):
            return _frozen(np.rint(times * factor)), Scale(Fraction(1, 10**decimals), True)
    shift = 61 - math.frexp(real_total)[1]
    lossless = _holds(times, lambda some: np.ldexp(np.floor(np.ldexp(some, shift)), -shift) == some)
    return _frozen(np.ldexp(times, shift)), Scale(Fraction(2) ** -shift, lossless)


def _frozen(scaled: Floats) -> Ints:
    """Rounded down, and read-only."""
    ticks = scaled.astype(np.int64)
    ticks.setflags(write=False)
    return ticks


def _holds(times: Floats, test: Callable[[Floats], Any]) -> bool:
    """Whether `test` is true of all `times`. Block by block, it fails early and stays in the cache."""
    cuts = [0, *range(16, len(times), BLOCK), len(times)]
    return all(test(times[start:end]).all() for start, end in pairwise(cuts))


def _is_whole(factor: float, times: Floats) -> Any:
    return np.rint(times * factor) / factor == times


def exact_sum(values: Ints) -> int:
    """The sum of non-negative integers, also where it passes 64 bits."""
    return (int((values >> 32).sum()) << 32) + int((values & 0xFFFFFFFF).sum())


def too_large(total: int) -> SMCCError:
    return SMCCError(
        f"The times add up to a number of {total.bit_length()} bits, and whole times may add up to "
        f"{MAX_TOTAL:,} (62 bits). Use a larger unit of time, or pass them as floats."
    )
