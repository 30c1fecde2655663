"""Intervals and tests for instances that come in dependent groups, which the report calls draws."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
from scipy import stats

# Fewer independent draws than this give no interval worth showing.
FEWEST_DRAWS = 3
# Up to so many differences, Wilcoxon's p is computed exactly.
MOST_EXACT = 50
# With fewer draws than this, no result can be significant.
FEWEST_TO_TEST, SIGNIFICANT = 6, 0.05


def interval(values: pd.Series, draws: pd.Series) -> tuple[float, float]:
    """The 95% interval of the mean: Student's t with the standard error clustered by draw.

    With one value a draw it is the usual t interval. Copies of a value within its draw leave it unchanged.
    """
    if not np.isfinite(mean := values.mean()):
        return math.nan, math.nan
    deviations = np.bincount(pd.factorize(draws)[0], values - mean)
    if (count := len(deviations)) < FEWEST_DRAWS:
        return math.nan, math.nan
    error = math.sqrt(count / (count - 1) * (deviations**2).sum()) / len(values)
    reach = stats.t.ppf(0.975, count - 1) * error
    return mean - reach, mean + reach


def _within_draws(differences: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """The mean difference of each draw in which that is not zero."""
    codes = pd.factorize(draws)[0]
    means = np.bincount(codes, differences) / np.bincount(codes)
    return means[means != 0]


def signed_rank_sum(differences: np.ndarray, draws: np.ndarray) -> float:
    """The statistic of `signed_rank_p`. Its sign is the direction in which that test points."""
    means = _within_draws(differences, draws)
    return float(np.sign(means) @ stats.rankdata(abs(means)))


def signed_rank_p(differences: np.ndarray, draws: np.ndarray) -> float:
    """The p of Wilcoxon's signed-rank test on the mean difference within each draw."""
    means = _within_draws(differences, draws)
    if not len(means):
        return 1.0
    if len(means) > MOST_EXACT:
        return float(stats.wilcoxon(means, method="approx").pvalue)
    # SciPy's exact method takes no ties. Count the ways to give signs to the ranks, doubled to be whole.
    ranks, ways = (2 * stats.rankdata(abs(means))).astype(int), np.ones(1)
    for rank in ranks:
        ways = np.append(ways, np.zeros(rank)) + np.append(np.zeros(rank), ways)
    smaller = min(ranks[means > 0].sum(), ranks[means < 0].sum())
    return min(1.0, 2 * ways[: smaller + 1].sum() / ways.sum())


def holm(p: np.ndarray) -> np.ndarray:
    """The p-values of several tests, corrected for their number by Holm's method."""
    order, adjusted = p.argsort(), np.empty(len(p))
    adjusted[order] = np.minimum(1, np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)))
    return adjusted
