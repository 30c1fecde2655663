"""The stand-ins beside the methods that they replace."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np
import pandas as pd
import pytest

from smcc import Instance, lower_bound, solve_batch
from smcc.balancers import get_seqlen_balanced_partitions, rebalance_experts
from smcc.balancers.differencing import difference
from tests.oracle import DATA, needs_data
from tests.smcc.balancers.reference import excess, greedy, has_twins, moves

ROOT = Path(__file__).parents[2]
LOGNORMAL = ["lognormal 0.5", "lognormal 1"]
# Two whole runs of pytest differ by more than the plug-in takes, so this times the hooks that it works in.
# That includes what pytest itself does in them.
STOPWATCH = """
import pathlib, time, pytest

configured = time.perf_counter()

def pytest_sessionstart():
    global configured
    configured = time.perf_counter() - configured

@pytest.hookimpl(hookwrapper=True)
def pytest_collection_modifyitems():
    started = time.perf_counter()
    yield
    pathlib.Path("seconds").write_text(str(configured + time.perf_counter() - started))
"""


def loads(source):
    """24 layers of 64 experts that were measured, or 58 of 256 that are drawn with the given sigma."""
    if source == "real":
        return np.array(list(json.loads((DATA / "expert-loads/expert_counts.json").read_text()).values()))
    return np.random.default_rng(13).lognormal(9, float(source.split()[1]), (58, 256)).astype(np.int64)


def cases(real, lognormal):
    return [
        *(pytest.param("real", shape, marks=needs_data) for shape in real),
        *((source, shape) for source in LOGNORMAL for shape in lognormal),
    ]


def least_excess(weight, shape):
    """A lower bound, where the groups on the nodes or the lack of spare slots give one."""
    slots, groups, nodes, gpus = shape
    if nodes > 1:
        weight, gpus = weight.reshape(len(weight), groups, -1).sum(axis=2), nodes
    elif slots > weight.shape[1]:
        return None
    bounds = solve_batch(weight, "balanced", machines=gpus).lower_bound
    return (bounds * gpus / weight.sum(axis=1) - 1).mean()


def name(source, shape):
    slots, _, nodes, gpus = shape
    return f"experts, {source}, {slots} slots on {gpus}" + f" in {nodes} nodes" * (nodes > 1)


@pytest.mark.parametrize(
    ("source", "shape"),
    cases(
        [(64, 1, 1, 8), (72, 1, 1, 8), (80, 1, 1, 16), (96, 1, 1, 32), (96, 1, 1, 48), (128, 1, 1, 64)],
        [(288, 1, 1, 32), (288, 8, 4, 32), (288, 1, 1, 96), (288, 1, 1, 144), (384, 1, 1, 192)],
    ),
    ids=str,
)
def test_balance(benchmark, report, source, shape):
    weight, (slots, _, _, gpus) = loads(source), shape
    ours = excess(weight, benchmark.pedantic(rebalance_experts, (weight, *shape))[0], gpus)
    theirs = excess(weight, greedy(weight, *shape)[0], gpus)
    target = "<= 0.25" if slots >= 3 * gpus else "<= 0.6" if slots >= 1.5 * weight.shape[1] else ""
    report(f"{name(source, shape)}: excess / the greedy's {theirs:.2%}", ours / theirs, target)
    if (least := least_excess(weight, shape)) is not None:
        report(f"{name(source, shape)}: no plan is below", least / theirs)


@pytest.mark.parametrize(
    ("source", "shape"), cases([], [(288, 1, 1, 32), (288, 8, 4, 32), (288, 1, 1, 144)]), ids=str
)
def test_speed_and_shared_gpus(race, report, source, shape):
    weight = loads(source)
    ratio = race(lambda: rebalance_experts(weight, *shape), lambda: greedy(weight, *shape), 25)
    report(f"{name(source, shape)}: time / the greedy's", ratio, "<= 2")
    ours, theirs = (
        has_twins(plan(weight, *shape)[0], shape[3]).sum() for plan in (rebalance_experts, greedy)
    )
    report(f"{name(source, shape)}: layers whose replicas share a GPU (greedy {theirs})", ours, "<= 1")


@pytest.mark.parametrize(
    ("source", "shape"),
    cases(
        [(72, 1, 1, 8), (80, 1, 1, 16), (96, 1, 1, 32), (128, 1, 1, 64)],
        [(288, 1, 1, 32), (288, 8, 4, 32), (288, 1, 1, 144)],
    ),
    ids=str,
)
def test_drift(benchmark, report, source, shape):
    weight, budget, gpus = loads(source), shape[0] * 8 // 100, shape[3]
    previous = rebalance_experts(weight, *shape)[0]
    later = weight * np.random.default_rng(1).uniform(0.8, 1.2, weight.shape)
    plans = benchmark.pedantic(
        rebalance_experts, (later, *shape), {"previous": previous, "max_moves": budget}
    )[0]
    assert moves(previous, plans, gpus).max() <= budget
    ratio = excess(later, plans, gpus) / excess(later, previous, gpus)
    report(f"{name(source, shape)}, drift, {budget} moves: excess / that of no move", ratio, "<= 0.4")


@needs_data
@pytest.mark.parametrize(("sequences", "ranks"), [(64, 8), (256, 32), (1024, 64)])
def test_sequences(benchmark, report, sequences, ranks):
    table = pd.read_csv(DATA / "llm-tokens/AzureLLMInferenceTrace_conv.csv")
    lengths = (table.ContextTokens + table.GeneratedTokens).to_numpy()[: 18 * sequences].reshape(18, -1)
    batches = 24576 * lengths + lengths**2
    splits = benchmark.pedantic(lambda: [get_seqlen_balanced_partitions(row, ranks, True) for row in batches])
    bounds = np.array([lower_bound(Instance(row, "balanced", machines=ranks)) for row in batches])
    ours = [row[np.array(parts)].sum(axis=1).max() for row, parts in zip(batches, splits, strict=True)]
    theirs = [difference(row.tolist(), ranks, True)[0] for row in batches]
    behind = (theirs / bounds - 1).mean()
    what = f"{sequences} sequences on {ranks}: % above the bound (differencing {behind:.1%})"
    report(what, 100 * (ours / bounds - 1).mean())


def cold(*arguments, folder=None):
    """The seconds that a Python process takes with an empty cache of compiled code."""
    with tempfile.TemporaryDirectory() as cache:
        changes = {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(ROOT), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
        started = perf_counter()
        subprocess.run(
            [sys.executable, *arguments],
            cwd=folder,
            env=os.environ | changes,
            check=True,
            capture_output=True,
        )
        return perf_counter() - started


def test_a_first_call_as_vllm_makes_it(benchmark, report):
    code = """
import numpy as np
from smcc.balancers import rebalance_experts
weight = np.random.default_rng(0).lognormal(9, 0.7, (58, 256))
rebalance_experts(weight, 288, 8, 4, 32, previous=np.tile(np.arange(288) % 256, (58, 1)))
"""
    report("experts, first call with previous: seconds", benchmark.pedantic(cold, ("-c", code)), "< 60")


@pytest.mark.parametrize("shards", [8, 300])
def test_the_plugin(benchmark, report, tmp_path, shards):
    """With 8 shards the greedy is close enough. With 300 and whole files, the solver is called too."""
    rng, durations = np.random.default_rng(0), {}
    for file in range(1000):
        (tmp_path / f"test_{file}.py").write_text("".join(f"def test_{i}(): pass\n" for i in range(20)))
        durations |= {f"test_{file}.py::test_{i}": rng.lognormal(-3, 1) for i in range(20)}
    (tmp_path / ".test_durations").write_text(json.dumps(durations))
    (tmp_path / "conftest.py").write_text(STOPWATCH)
    command = ["-m", "pytest", "--collect-only", "-qq", "-p", "smcc.balancers.pytest_plugin"]
    command += [f"--smcc-shard=2/{shards}", *["--smcc-together=file"] * (shards > 8)]
    whole = benchmark.pedantic(cold, command, {"folder": tmp_path})
    seconds = float((tmp_path / "seconds").read_text())
    report(f"plug-in, 20,000 tests, {shards} shards: seconds in its hooks, of {whole:.1f}", seconds, "<= 1")
