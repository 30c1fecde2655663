"""The pytest plug-in's options. pytest imports this in every run, so the work is in `pytest_hooks.py`.

Both keep to what pytest 6 offers.
"""

from __future__ import annotations

import pytest


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("smcc", "splitting tests into shards of equal duration")
    group.addoption("--smcc-shard", metavar="I/N", help="Run shard I of N, counting from 1.")
    group.addoption(
        "--smcc-durations",
        metavar="PATH",
        default=".test_durations",
        help="The tests' durations, in pytest-split's format. Default: .test_durations",
    )
    group.addoption(
        "--smcc-together",
        choices=("file", "class"),
        help="Keep the tests of each file or class in one shard.",
    )
    group.addoption(
        "--smcc-store",
        action="store_true",
        help="Store the durations of this run in PATH. A shard stores its own in PATH.I-of-N.",
    )


def pytest_configure(config: pytest.Config) -> None:
    if config.getoption("smcc_shard") is not None or config.getoption("smcc_store"):
        from smcc.balancers.pytest_hooks import register

        register(config)
