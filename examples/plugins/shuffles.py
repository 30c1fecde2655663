"""A plug-in named as `file.py:function`, with an option. It gets `seed` because it names it."""

import numpy as np

import smcc


def best_of(instance: smcc.Instance, seed: int, tries: int = 10) -> np.ndarray:
    """Fill the machines' slots at random `tries` times, and keep the best schedule."""
    rng = np.random.default_rng(seed)
    slots = np.repeat(np.arange(instance.machines), np.minimum(instance.capacities, instance.jobs))
    schedules = (rng.choice(slots, instance.jobs, replace=False) for _ in range(tries))
    return min(schedules, key=lambda assignment: np.bincount(assignment, instance.times).max(initial=0))
