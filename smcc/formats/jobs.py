"""The jobs of a table. A row is left out only on the user's word."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from smcc.formats.columns import TOTAL, WHOLE, name_column, time_columns
from smcc.formats.numbers import Place, parse_times
from smcc.formats.options import Jobs, Options
from smcc.formats.table import Row, Table, cells_of
from smcc.model.checks import Distinct, are_distinct
from smcc.model.errors import SMCCError, show
from smcc.model.limits import MAX_JOBS
from smcc.model.packages import is_installed

LARGE_TEXT = 1 << 20


def jobs_of(table: Table, options: Options) -> Jobs:
    table.check_length(MAX_JOBS)
    columns = time_columns(table, options)
    named = name_column(table, columns, options)
    _refuse_spaced_columns(table, options)
    large = len(table.text) > LARGE_TEXT and table.sample
    if large and (jobs := _large_jobs(table, columns, named, options)) is not None:
        return jobs
    rows = _without_totals(table, table.rows, named, options)
    rows = _with_times(table, rows, columns, options)
    parsed = [
        parse_times(
            [cell or "0" for cell in cells_of(rows, c)], _places(table, rows, c), options, table.delimiter
        )
        for c in columns
    ]
    times, clock = [sum(parts) for parts in zip(*(values for values, _ in parsed), strict=True)], parsed[0][1]
    if len({abs(kind) > 0 for _, kind in parsed}) > 1:
        raise SMCCError(
            f"{table.label}: plain numbers and durations such as 7:35 cannot be added. Use one form."
        )
    names = None
    if named is not None:
        cells = cells_of(rows, named)
        if len(rows) > 2 and not cells[-1] and math.isclose(2 * times[-1], sum(times), rel_tol=1e-3):
            keep = len(rows) - _drops(
                table, rows[-1], named, "has no name and is the sum of the others", options
            )
            rows, cells, times = rows[:keep], cells[:keep], times[:keep]
        cells = [cell or f"row {row.number}" for cell, row in zip(cells, rows, strict=True)]
        plain = list(map(int, cells)) if all(map(WHOLE.fullmatch, cells)) else cells
        names = distinct(plain, _places(table, rows, named), options)
    return Jobs(times, names, clock=clock, delimiter=table.delimiter, table=lambda: _own_rows(table, rows))


def _refuse_spaced_columns(table: Table, options: Options) -> None:
    bare = not table.header and table.width == 1 and not options.decimal
    if bare and all(" " in row.cells[0] for row in table.sample):
        first = table.sample[0]
        raise SMCCError(
            f"{table.place(first, 0)}: {show(first.cells[0])} is not clearly one number. Separate "
            "columns by commas or tabs, or give --decimal if the spaces group thousands."
        )


def _places(table: Table, rows: list[Row], column: int) -> Place:
    return lambda index: table.place(rows[index], column)


def _own_rows(table: Table, rows: list[Row]) -> tuple[list[str], list[list[Any]]]:
    header = [table.heading(c) or f"column {c + 1}" for c in range(table.width)]
    return header, [[*(row.values or row.cells), *[""] * table.width][: table.width] for row in rows]


def _drops(table: Table, row: Row, column: int, what: str, options: Options) -> bool:
    if options.total_row is None:
        raise SMCCError(
            f"{table.place(row, column)}: this row {what}, and may be a total rather than a job. "
            "Say which with --total-row drop or --total-row keep."
        )
    if options.total_row == "drop":
        _note_total(table, row.number, options)
    return options.total_row == "drop"


def _note_total(table: Table, number: int, options: Options) -> None:
    options.notes.append(f"{table.label}: row {number} is left out as a total.")


def _without_totals(table: Table, rows: list[Row], named: int | None, options: Options) -> list[Row]:
    kept = []
    for row in rows:
        columns = range(len(row.cells)) if row is rows[-1] else () if named is None else (named,)
        column = next((c for c in columns if c < len(row.cells) and TOTAL.fullmatch(row.cells[c])), None)
        if column is None or not _drops(table, row, column, f"is named {show(row.cells[column])}", options):
            kept.append(row)
    return kept


def _with_times(table: Table, rows: list[Row], columns: list[int], options: Options) -> list[Row]:
    for column in columns:
        cells = cells_of(rows, column)
        if "" not in cells:
            continue
        if options.empty_times is None:
            formula = "" if rows[0].values is None else ", or a formula that has no value"
            raise SMCCError(
                f"{table.place(rows[cells.index('')], column)}: the time is empty{formula}. "
                "Fill it in, or give --empty-times zero or --empty-times drop."
            )
        fate = "left out" if options.empty_times == "drop" else "given the time 0"
        options.notes.append(f"{table.label}: rows without a time are {fate}: {cells.count(''):,} of them.")
        if options.empty_times == "drop":
            rows = [row for row, cell in zip(rows, cells, strict=True) if cell]
    return rows


def distinct(names: Sequence[Hashable], place: Place, options: Options) -> Sequence[Hashable]:
    taken = set(names)
    if len(taken) == len(names):
        return names
    seen: Counter[Hashable] = Counter()
    clean = list(names)
    for index, name in enumerate(names):
        seen[name] += 1
        if seen[name] > 1:
            if options.repeated_names is None:
                raise SMCCError(
                    f"{place(index)}: the name {show(name)} is there already. "
                    "Rename it, or give --repeated-names number to keep both."
                )
            while f"{name} ({seen[name]})" in taken:
                seen[name] += 1
            clean[index] = f"{name} ({seen[name]})"
            taken.add(clean[index])
    return clean


def _large_jobs(table: Table, columns: list[int], named: int | None, options: Options) -> Jobs | None:
    """The jobs of a large file, read column by column, or `None` if it must be read row by row."""
    if not is_installed("pandas"):
        return None
    from smcc.formats.bulk import Doubt, read_columns

    text, lines = table.text, table.data_lines()
    last = text.rfind("\n", 0, lines.stop) + 1
    cells = text[last : lines.stop].split(table.delimiter or "\n")
    total = options.total_row != "keep" and any(map(TOTAL.fullmatch, cells))
    if total:
        plain = len(cells) <= table.width and text.find('"', last, lines.stop) < 0
        if options.total_row is None or last <= lines.start or not plain:
            return None
        lines = range(lines.start, last - 1)
    try:
        times, clock, names = read_columns(table, lines, columns, named, options)
    except Doubt:
        return None
    if total:
        _note_total(table, text.count("\n", 0, last) + 1, options)
    if named is not None:
        ids = isinstance(names, np.ndarray)
        if not are_distinct(names if ids else np.fromiter(map(hash, names), np.int64, len(names))):
            listed = names.tolist() if ids else names
            names = distinct(listed, lambda index: table.place(table.rows[index], named), options)
        names = Distinct(names if isinstance(names, np.ndarray) else tuple(names))
    return Jobs(
        times,
        names,
        clock=clock,
        delimiter=table.delimiter,
        table=lambda: _own_rows(table, table.rows[: len(times)]),
    )
