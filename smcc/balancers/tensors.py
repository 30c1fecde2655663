"""torch tensors in and out. Whoever passes one has imported torch, so smcc never needs to."""

from __future__ import annotations

import sys
from typing import Any

from numpy.typing import NDArray


def is_tensor(value: object) -> bool:
    return isinstance(value, getattr(sys.modules.get("torch"), "Tensor", ()))


def from_tensor(value: Any) -> Any:
    """A tensor of any device as a NumPy array. Anything else comes back as it is."""
    if not is_tensor(value):
        return value
    tensor = value.detach().cpu()
    return (tensor.double() if tensor.is_floating_point() else tensor).numpy()  # NumPy has no bfloat16


def like(model: object, array: NDArray[Any]) -> Any:
    """`array` as a CPU tensor, if `model` is a tensor."""
    return sys.modules["torch"].from_numpy(array) if is_tensor(model) else array
