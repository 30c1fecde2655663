"""Instance families, random, planted and adversarial, and the search for worst cases.

>>> made = generate("triplets", 60, seed=1)
>>> made.instance, made.optimum
(Instance(60 jobs, 20 machines), 1000)

PYTEST_DONT_REWRITE: pytest loads this distribution's plug-in, and would warn if this was imported first.
"""

from generators.capacities import CAPACITIES
from generators.families import FAMILIES, Generated, generate

__all__ = ["CAPACITIES", "FAMILIES", "Generated", "generate"]
