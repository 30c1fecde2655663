"""Stand-ins for the load balancers of other projects. Each takes the arguments of the one it replaces."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from smcc.balancers.experts.api import rebalance_experts
    from smcc.balancers.hosts import use_in_sglang, use_in_verl, use_in_vllm
    from smcc.balancers.sequences import get_seqlen_balanced_partitions

__all__ = [
    "get_seqlen_balanced_partitions",
    "rebalance_experts",
    "use_in_sglang",
    "use_in_verl",
    "use_in_vllm",
]

# Each name is imported when it is first used: pytest loads this package for the plug-in in every run.
_HOMES = {
    "get_seqlen_balanced_partitions": "sequences",
    "rebalance_experts": "experts.api",
    "use_in_sglang": "hosts",
    "use_in_verl": "hosts",
    "use_in_vllm": "hosts",
}


def _find(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from smcc.model.packages import load

    return getattr(load(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:  # so that a type checker still reports a misspelt name
    __getattr__ = _find
