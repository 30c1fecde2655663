"""What the pytest plug-in does once a flag asks for it: run one shard, and store durations."""

from __future__ import annotations

import hashlib
import re
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import pytest

from smcc.balancers.durations import is_duration, read_durations, write_durations
from smcc.balancers.shards import TICKS_A_SECOND, split, weigh
from smcc.model.errors import SMCCError, show

# What an xdist worker tells the controller, which collects nothing itself.
WORKER_KEY = "smcc_shard"


class Shard(NamedTuple):
    number: int  # from 1
    total: int


def register(config: pytest.Config) -> None:
    path = Path(config.invocation_params.dir, config.getoption("smcc_durations"))
    shard = None if (text := config.getoption("smcc_shard")) is None else _parse_shard(text)
    if shard is not None:
        config.pluginmanager.register(Splitter(shard, path), "smcc-splitter")
    if config.getoption("smcc_store") and not hasattr(config, "workerinput"):
        config.pluginmanager.register(Recorder(shard, path), "smcc-recorder")


def _parse_shard(text: str) -> Shard:
    found = re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", text)
    if found is None or not 1 <= int(found[1]) <= int(found[2]):
        raise pytest.UsageError(f"--smcc-shard is {show(text)}. Give I/N with I from 1 to N, such as 2/8.")
    return Shard(int(found[1]), int(found[2]))


class Splitter:
    """Deselects the tests of the other shards."""

    def __init__(self, shard: Shard, path: Path) -> None:
        self.shard, self.path = shard, path
        self.report: list[str] = []  # stays empty if there was no test to split

    @pytest.hookimpl(trylast=True)  # after -k, -m and the like
    def pytest_collection_modifyitems(self, config: pytest.Config, items: list[pytest.Item]) -> None:
        if not items:
            return
        durations = self._read()
        ticks = weigh((item.nodeid for item in items), durations)
        together = config.getoption("smcc_together")
        names = [_job_of(item, together) for item in items]
        jobs: Counter[str] = Counter()
        for name, item in zip(names, items, strict=True):
            jobs[name] += ticks[item.nodeid]
        shards, ours = split(jobs, self.shard.total), self.shard.number - 1
        others = [item for name, item in zip(names, items, strict=True) if shards[name] != ours]
        items[:] = [item for name, item in zip(names, items, strict=True) if shards[name] == ours]
        if others:
            config.hook.pytest_deselected(items=others)
        facts = [f"shard {self.shard.number}/{self.shard.total}: {len(items):,} of {len(names):,} tests"]
        unknown = len(ticks.keys() - durations.keys())
        if unknown < len(ticks):
            facts.append(_expectation(jobs, shards, ours))
        if unknown:
            facts.append(f"no duration for {unknown:,} of {len(ticks):,}")
        self.report.append(", ".join([*facts, f"split {_fingerprint(shards)}"]))
        if hasattr(config, "workeroutput"):
            config.workeroutput[WORKER_KEY] = self.report

    def _read(self) -> dict[str, float]:
        if not self.path.exists():
            self.report.append(f"{self.path} does not exist. All tests count as equally long.")
        try:
            return read_durations(self.path)
        except SMCCError as error:
            self.report.append(f"{error} All tests count as equally long.")
            return {}

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, node: Any) -> None:
        self.report = getattr(node, "workeroutput", {}).get(WORKER_KEY, self.report)

    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        """An empty shard is no failure. A run that selects no test for any shard still is."""
        if self.report and session.exitstatus == pytest.ExitCode.NO_TESTS_COLLECTED:
            session.exitstatus = pytest.ExitCode.OK

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        for line in self.report:
            terminalreporter.write_line(f"smcc: {line}")


def _job_of(item: pytest.Item, together: str | None) -> str:
    """The id of the test, or of the file or outermost class that it stays with."""
    if together is not None:
        kind = pytest.File if together == "file" else pytest.Class
        for node in item.listchain():
            if isinstance(node, kind):
                return node.nodeid
    return item.nodeid


def _expectation(jobs: dict[str, int], shards: dict[str, int], ours: int) -> str:
    loads: Counter[int] = Counter()
    for name, shard in shards.items():
        loads[shard] += jobs[name]
    longest = max(loads.values())
    return f"expected {loads[ours] / TICKS_A_SECOND:.2f} s (longest shard {longest / TICKS_A_SECOND:.2f} s)"


def _fingerprint(shards: dict[str, int]) -> str:
    """The same in all shards that agree on the split. `split` lists the jobs in an order of its own."""
    return hashlib.sha256(ascii(shards).encode()).hexdigest()[:8]


class Recorder:
    """Stores durations. A shard writes a file of its own: the others may have yet to read the shared one."""

    def __init__(self, shard: Shard | None, path: Path) -> None:
        self.whole = shard is None
        self.path = path if shard is None else Path(f"{path}.{shard.number}-of-{shard.total}")
        self.phases: dict[tuple[str, str], float] = {}
        self.report = ""
        try:
            self._earlier()
        except SMCCError as error:
            raise pytest.UsageError(f"{error} Repair or delete it: --smcc-store would replace it.") from None

    def _earlier(self) -> dict[str, float]:
        return read_durations(self.path) if self.whole else {}

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if is_duration(report.duration):  # the last report of a phase covers subtests, and ends reruns
            self.phases[report.nodeid, report.when] = report.duration

    @pytest.hookimpl(trylast=True)
    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        if session.config.getoption("collectonly") or session.config.getoption("setuponly", False):
            return
        measured: dict[str, float] = {}
        for (test, _), seconds in self.phases.items():
            measured[test] = measured.get(test, 0.0) + seconds
        try:
            write_durations(self.path, self._earlier() | measured)
            self.report = f"stored the durations of {len(measured):,} tests in {self.path}"
        except SMCCError as error:
            self.report = str(error)
            session.exitstatus = session.exitstatus or pytest.ExitCode.USAGE_ERROR

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if self.report:
            terminalreporter.write_line(f"smcc: {self.report}")
