"""The jobs of a table. A row is left out only on the user's word."""

from __future__ import annotations

import io
import math
import re
import warnings
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from smcc.checks import DistinctNames
from smcc.errors import SMCCError, show
from smcc.formats.columns import name_column, time_columns
from smcc.formats.numbers import Place, parse_times
from smcc.formats.options import Jobs, Options
from smcc.formats.output import unguard
from smcc.formats.table import Row, Table, cells_of

TOTAL = re.compile(r"(?i)\W*((grand|sub)\W?)?(totals?|totale|totaal|sum|summe|gesamt)(\W+(hours|time))?\W*")
WHOLE = re.compile(r"0|[1-9][0-9]{0,17}")
LARGE_TEXT = 1 << 20


def jobs_of(table: Table, options: Options) -> Jobs:
    columns = time_columns(table, options)
    named = name_column(table, columns, options)
    if len(table.text) > LARGE_TEXT and (jobs := _plain_jobs(table, columns, named, options)) is not None:
        return jobs
    rows = _without_totals(table, table.rows, named, options)
    rows = _with_times(table, rows, columns, options)
    if (
        not table.header
        and table.width == 1
        and not options.decimal
        and all(" " in row.cells[0] for row in rows)
    ):
        raise SMCCError(
            f"{table.place(rows[0], 0)}: {show(rows[0].cells[0])} is not clearly one number. Separate "
            "columns by commas or tabs, or give --decimal if the spaces group thousands."
        )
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
        options.notes.append(f"{table.label}: row {row.number} is left out as a total.")
    return options.total_row == "drop"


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
            raise SMCCError(
                f"{table.place(rows[cells.index('')], column)}: the time is empty. "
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


def _plain_jobs(table: Table, columns: list[int], named: int | None, options: Options) -> Jobs | None:
    """A large file through pandas' parser. `None` at any doubt, which the careful way then settles."""
    import pandas as pd

    decimal = options.decimal or "."
    head = [cell for column in columns for cell in cells_of(table.sample, column)]
    if table.delimiter == ";" and options.decimal is None:
        if not any(re.fullmatch(r"\d+[.,](\d\d?|\d{4,})", cell) for cell in head):
            decimal = "\x01"  # whole numbers only
        elif any("," in cell for cell in head):
            decimal = ","
    whole_names = named is not None and all(map(WHOLE.fullmatch, cells_of(table.sample, named)))
    if max(map(len, head)) > 15:  # not every pandas rounds so many digits as Python does
        return None
    try:
        frame = _read_quietly(
            io.BytesIO(table.text.encode()),
            sep=table.delimiter or "\x02",
            header=None,
            skiprows=table.sample[0].number - 1,
            skipinitialspace=True,
            na_filter=False,
            decimal=decimal,
            dtype={
                c: object for c in range(table.width) if c not in columns and not (c == named and whole_names)
            },
        )
    except (ValueError, IndexError, OverflowError):
        return None
    if frame.shape[1] != table.width or any(frame[c].dtype not in (np.int64, np.float64) for c in columns):
        return None
    parts = [frame[column].to_numpy() for column in columns]
    if not all(part.min() >= 0 and part.max() < 1e15 for part in parts):
        return None
    if any(TOTAL.fullmatch(str(cell)) for cell in frame.iloc[-1]):
        return None
    names = None
    if named is not None:
        names = DistinctNames(frame[named].tolist())
        if whole_names:
            clean = frame[named].dtype == np.int64 and pd.Index(frame[named]).is_unique
        else:
            clean = _are_clean(names) and len(set(names)) == len(names)
        if not clean:
            return None
    return Jobs(
        sum(parts[1:], parts[0]), names, delimiter=table.delimiter, table=lambda: _own_rows(table, table.rows)
    )


def _read_quietly(source: io.BytesIO, **keywords: Any) -> Any:
    import pandas as pd

    with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):  # the caller checks types
        return pd.read_csv(source, **keywords)


def _are_clean(names: Sequence[Any]) -> bool:
    """None is empty, has spaces around it, is guarded or may be a total."""
    text = np.frombuffer("\n".join(["", *names, ""]).encode(), np.uint8)
    ends = np.flatnonzero(text == ord("\n"))
    first, last = text[ends[:-1] + 1], text[ends[1:] - 1]
    if len(first) != len(names):
        return False
    # Only a name with an unusual end, or with the initial of a word for a total, needs a closer look.
    odd = (first < ord("0")) | (first > 127) | (last <= ord(" ")) | (last > 127)
    odd |= np.isin(first | 32, list(b"tsg")) & (np.diff(ends) < 24) & ((last < ord("0")) | (last > ord("9")))
    suspects = map(names.__getitem__, np.flatnonzero(odd).tolist())
    return all(name and name == unguard(name.strip()) and not TOTAL.fullmatch(name) for name in suspects)
