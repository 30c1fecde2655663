"""The settings that say how to read a file, and what comes of reading one."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

from smcc.model.checks import check_whole
from smcc.model.errors import unknown

CHOICES = {
    "decimal": (".", ","),
    "clock": ("h:mm", "m:ss"),
    "total_row": ("drop", "keep"),
    "empty_times": ("zero", "drop"),
    "repeated_names": ("number",),
}


@dataclass(frozen=True)
class Options:
    """`smcc.read` documents these. `notes` collects what was decided on the user's behalf."""

    time_column: str | int | None = None
    name_column: str | int | None = None
    header_row: int | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    clock: str | None = None
    total_row: str | None = None
    empty_times: str | None = None
    repeated_names: str | None = None
    notes: list[str] = field(default_factory=list)
    code_page: str | None = None  # for text that is not Unicode

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise unknown(f"value for --{name.replace('_', '-')}:", getattr(self, name), choices)
        if self.header_row is not None:
            check_whole(self.header_row, "The header row", 0)

    def for_another_file(self) -> Options:
        """For a file of machines or a schedule, whose layout has nothing to do with that of the jobs."""
        return Options(notes=self.notes, code_page=self.encoding)


@dataclass
class Jobs:
    """What a file says. `clock` says how durations such as 7:35 were written: see `format_time`."""

    times: Any
    names: Any = None
    capacities: Any = None
    machines: int | None = None
    machine_names: Sequence[Hashable] | None = None
    rules: dict[str, Any] = field(default_factory=dict)  # keywords of `Instance`
    clock: int = 0
    delimiter: str = ""
    # The user's own header and one row for each job, built only when they are written back.
    table: Callable[[], tuple[list[str], list[list[Any]]]] | None = None
