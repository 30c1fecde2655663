"""Which column holds the times, and which the names."""

from __future__ import annotations

import re
from itertools import pairwise

from smcc.formats.options import Options
from smcc.formats.table import Table, cells_of, mostly_times
from smcc.model.errors import SMCCError

TIME_WORDS = {
    "time",
    "times",
    "duration",
    "durations",
    "hours",
    "hrs",
    "minutes",
    "mins",
    "seconds",
    "secs",
    "ms",
}
TIME_WORDS |= {"runtime", "elapsed", "load", "cost", "weight", "size", "length", "tokens"}
MOMENT_WORDS = {"start", "end", "departure", "arrival", "report", "release", "due", "date", "timestamp"}
ID_WORDS = {"id", "ids", "no", "nr", "number", "#", "index", "idx", "key", "code", "row", "unnamed", "year"}
NAME_WORDS = {
    "name",
    "names",
    "job",
    "task",
    "rotation",
    "pairing",
    "flight",
    "test",
    "expert",
    "item",
    "label",
}
TOTAL = re.compile(r"(?i)\W*((grand|sub)\W?)?(totals?|totale|totaal|sum|summe|gesamt)(\W+(hours|time))?\W*")
TOTAL_STEMS = (b"tota", b"sum", b"gesamt")  # each match of TOTAL holds one
WHOLE = re.compile(r"0|[1-9][0-9]{0,17}")  # a name that is kept as an integer
DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}\b.*")


def words(heading: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+|#", re.sub(r"([a-z])([A-Z])", r"\1 \2", heading).lower()))


def headed(table: Table, among: set[str]) -> list[int]:
    """The columns whose heading has one of these words."""
    return [column for column in table.columns if words(table.heading(column)) & among]


def _says_time(table: Table, column: int) -> bool:
    said = words(table.heading(column))
    return bool(said & TIME_WORDS) and not said & (MOMENT_WORDS | ID_WORDS)


def _is_id(table: Table, column: int) -> bool:
    said, cells = words(table.heading(column)), cells_of(table.sample, column)
    if _says_time(table, column) or not all(cell.isascii() and cell.isdigit() for cell in cells if cell):
        return False
    if said & ID_WORDS or (said and said <= NAME_WORDS):
        return True
    values = [int(cell[:30]) for cell in cells if cell]
    counting = len(values) > 2 and all(b - a == 1 for a, b in pairwise(values))
    return table.width > 1 and (counting or any(len(cell) > 1 and cell[0] == "0" for cell in cells))


def time_columns(table: Table, options: Options) -> list[int]:
    """The column of times, or the several whose sum they are."""
    if (wanted := options.time_column) is not None:
        parts = [wanted]
        if isinstance(wanted, str) and wanted.casefold() not in map(str.casefold, table.header):
            parts = list(wanted.split("+"))
        return [table.find(part, "--time-column") for part in parts]
    every = table.columns
    numeric = [c for c in every if mostly_times(cells_of(table.sample, c)) and not _is_id(table, c)]
    if options.name_column not in (None, "none"):
        numeric = [c for c in numeric if c != table.find(options.name_column or "", "--name-column")]
    named = [
        c for c in every if _says_time(table, c) and (c in numeric or words(table.heading(c)) <= TIME_WORDS)
    ]
    fitting = named or [c for c in numeric if not words(table.heading(c)) & MOMENT_WORDS]
    if not fitting and table.width == 1 and not _is_id(table, 0):
        return [0]
    if len(fitting) != 1:
        listed = " or ".join(table.title(c) for c in fitting[:8])
        found = (
            f"the times may be in {listed}"
            if fitting
            else "no column looks like times rather than ids or text"
        )
        raise SMCCError(f"{table.label}: {found}. Choose with --time-column.")
    if table.width > 1:
        options.notes.append(f"{table.label}: the times are in {table.title(fitting[0])}.")
    return fitting


def name_column(table: Table, taken: list[int], options: Options) -> int | None:
    if options.name_column is not None:
        return None if options.name_column == "none" else table.find(options.name_column, "--name-column")
    others = {c: cells_of(table.sample, c) for c in table.columns if c not in taken}
    others = {c: cells for c, cells in others.items() if any(cells) and not DATE.fullmatch(cells[0])}
    said = {c: words(table.heading(c)) for c in others}
    varied = [c for c, cells in others.items() if 2 * len(set(cells)) > len(cells)]
    texts = [c for c in others if not mostly_times(others[c])]
    for fitting in (
        [c for c in texts if said[c] and said[c] <= NAME_WORDS | ID_WORDS],
        [c for c in texts if c in varied],
        [c for c in varied if _is_id(table, c)],
    ):
        if len(fitting) > 1:
            fitting = [c for c in fitting if "name" in said[c]] or fitting
            fitting = [c for c in fitting if len(set(others[c])) == len(others[c])] or fitting
        if fitting:
            options.notes.append(f"{table.label}: the names are in {table.title(fitting[0])}.")
            return fitting[0]
    return None
