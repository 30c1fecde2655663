"""Putting the stand-ins in place. Each function changes its host in the calling process only."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from smcc.balancers.experts.api import rebalance_experts
from smcc.balancers.sequences import get_seqlen_balanced_partitions
from smcc.model.errors import SMCCError
from smcc.model.packages import load, require


def use_in_verl() -> None:
    """Make verl balance sequences with `get_seqlen_balanced_partitions`."""
    # Its callers import the public function by name, but that looks this one up at each call.
    _host("verl.utils.seqlen_balancing", "karmarkar_karp").karmarkar_karp = get_seqlen_balanced_partitions


def use_in_vllm() -> None:
    """Make `rebalance_experts` vLLM's default EPLB policy."""
    _host("vllm.distributed.eplb.policy", "EplbStats").EPLB_POLICIES["default"] = VllmPolicy


def use_in_sglang() -> None:
    """Make SGLang place experts with `rebalance_experts` where it would use DeepSeek's method."""
    algorithms = _host("sglang.srt.eplb.eplb_algorithms", "rebalance_experts")
    if getattr(algorithms.rebalance_experts, "func", None) is not _for_sglang:
        algorithms.rebalance_experts = partial(_for_sglang, algorithms.rebalance_experts)


class VllmPolicy:
    """vLLM pickles its policy to a process that loads no plug-ins, so this needs nothing of vLLM's."""

    def rebalance_experts(self, stats: Any, old_global_expert_indices: Any = None) -> Any:
        return rebalance_experts(
            stats.global_expert_load_window,
            stats.num_replicas,
            stats.num_groups,
            stats.num_nodes,
            stats.num_gpus,
            previous=old_global_expert_indices,
        )[0]


def _for_sglang(
    original: Callable[..., Any],
    tokens_per_expert: Any,
    num_physical_experts: int,
    num_local_physical_experts: int,
    num_groups: int | None,
    num_nodes: int,
    algorithm: Any,
) -> Any:
    """SGLang's other algorithms solve other problems, such as leaving out failed ranks, and stay its own."""
    if algorithm.name not in ("deepseek", "deepseek_hierarchical"):
        sizes = num_physical_experts, num_local_physical_experts, num_groups, num_nodes
        return original(tokens_per_expert, *sizes, algorithm)
    groups, nodes = (1, 1) if algorithm.name == "deepseek" else (num_groups or 1, num_nodes)
    gpus = num_physical_experts // num_local_physical_experts
    return rebalance_experts(tokens_per_expert.sum(0), num_physical_experts, groups, nodes, gpus)


def _host(module: str, needed: str) -> Any:
    """The host's module, if it still has the name that we rely on."""
    require(module, "This stand-in")
    if not hasattr(load(module), needed):
        raise SMCCError(
            f"{module} has no {needed}, so smcc does not fit this version of {module.partition('.')[0]}. "
            "docs/balancers.md names the versions that it fits."
        )
    return load(module)
