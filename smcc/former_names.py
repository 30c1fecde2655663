"""Pickles name a class by its module. These are the modules under which released versions pickled theirs."""

import sys

from smcc.model import errors, instance, result, scaling

sys.modules.update(
    {"smcc.errors": errors, "smcc.instance": instance, "smcc.result": result, "smcc.scaling": scaling}
)
