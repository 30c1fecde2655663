"""Times become whole ticks here, once, and ticks become times again."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from smcc.errors import SMCCError
from smcc.limits import MAX_REAL_TOTAL, MAX_TOTAL
from smcc.problem import Floats, Ints

MAX_DECIMALS = 12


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


def to_ticks(times: NDArray[Any], longest: int | float) -> tuple[Ints, Scale]:
    """Scale finite, non-negative `times` (int64 or float64), of which `longest` is the largest.

    Integers stay as they are, and short decimals are scaled by a power of ten. Other reals are
    scaled by a power of two and rounded down, which takes less than 2**-59 of the sum from each.
    """
    if times.dtype == np.int64:
        if longest * len(times) > MAX_TOTAL and (total := exact_sum(times)) > MAX_TOTAL:
            raise too_large(total)
        return times, INTEGER
    if longest > MAX_REAL_TOTAL or (real_total := float(times.sum())) > MAX_REAL_TOTAL:
        raise SMCCError(f"The times add up to more than {MAX_REAL_TOTAL:g}. Use a larger unit of time.")
    for decimals in range(MAX_DECIMALS + 1):
        factor = 10.0**decimals
        # Past 15 digits a decimal is no longer determined by its float.
        if real_total * factor >= 2.0**61 or (decimals and longest * factor >= 1e15):
            break
        if _is_whole(times[:16], factor) and _is_whole(times, factor):
            return _frozen(np.rint(times * factor)), Scale(Fraction(1, 10**decimals), True)
    shift = 61 - math.frexp(real_total)[1]
    ticks = np.floor(np.ldexp(times, shift))
    lossless = bool((np.ldexp(ticks, -shift) == times).all())
    return _frozen(ticks), Scale(Fraction(2) ** -shift, lossless)


def _frozen(whole: Floats) -> Ints:
    ticks = whole.astype(np.int64)
    ticks.setflags(write=False)
    return ticks


def _is_whole(times: Floats, factor: float) -> bool:
    return bool((np.rint(times * factor) / factor == times).all())


def exact_sum(values: Ints) -> int:
    """The sum of non-negative integers, also where it passes 64 bits."""
    return (int((values >> 32).sum()) << 32) + int((values & 0xFFFFFFFF).sum())


def too_large(total: int) -> SMCCError:
    return SMCCError(
        f"The times add up to a number of {total.bit_length()} bits, and whole times may add up to "
        f"{MAX_TOTAL:,} (62 bits). Use a larger unit of time, or pass them as floats."
    )
