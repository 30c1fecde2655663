"""Stand-ins for the load balancers of other projects. Each takes the arguments of the one it replaces."""

from typing import TYPE_CHECKING

from smcc.lazy_names import lazy_lookup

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

_HOMES = {
    "experts.api": ("rebalance_experts",),
    "hosts": ("use_in_sglang", "use_in_verl", "use_in_vllm"),
    "sequences": ("get_seqlen_balanced_partitions",),
}

if not TYPE_CHECKING:  # so that a type checker still reports a misspelt name
    __getattr__, __dir__ = lazy_lookup(globals(), _HOMES)
