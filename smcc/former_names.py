"""Pickles name a class by its module. These stand in for the modules that released versions named."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any


class _Moved(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(import_module(self.__name__.replace("smcc.", "smcc.model.")), name)


for _name in "smcc.errors", "smcc.instance", "smcc.result", "smcc.scaling":
    sys.modules[_name] = _Moved(_name)
