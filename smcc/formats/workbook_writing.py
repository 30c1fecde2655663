"""A schedule as a workbook: the user's rows with their machines, and a sheet of loads."""

from __future__ import annotations

import datetime
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

from smcc.formats.decoding import PathLike
from smcc.formats.durations import CLOCK, DAY
from smcc.formats.layout import Row, cells_of
from smcc.formats.numbers import is_time, parse_times
from smcc.formats.options import Jobs, Origin
from smcc.formats.output import replacing
from smcc.formats.writing import LOADS_SHEET, added_columns, machine_labels, own_header, own_rows
from smcc.model.errors import SMCCError
from smcc.model.instance import Instance
from smcc.model.packages import require
from smcc.model.result import Result

SHEET_ROWS, CELL_CHARACTERS, CELL_DIGITS = 1_048_576, 32_767, 15
WIDEST = 60  # characters of a column
# For each `clock` of `format_time`. The brackets keep a duration from wrapping round at 24 hours.
DURATIONS = {2: "[h]:mm", 3: "[h]:mm:ss", -2: "[m]:ss"}
DATES = {datetime.date: "yyyy-mm-dd", datetime.datetime: "yyyy-mm-dd hh:mm"}


class Shown(NamedTuple):
    """A number or a date with its format: a code, or the number of a built-in one."""

    value: Any
    format: str | int


def check_sheet(instance: Instance) -> None:
    if instance.jobs >= SHEET_ROWS:
        raise SMCCError(f"A sheet holds {SHEET_ROWS - 1:,} jobs. Write CSV instead.")


def write_workbook(result: Result, jobs: Jobs, path: PathLike, packing: dict[str, Any] | None = None) -> None:
    require("xlsxwriter", "Writing a workbook")
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, "nan_inf_to_errors": True}) as book:
        header = own_header(jobs.origin)
        added = added_columns(result, header)
        own = own_rows(result, None) if jobs.origin is None else _typed_rows(jobs.origin)
        rows = ([*row, *more] for row, *more in zip(own, *added.values(), strict=True))
        sheet = _fill(book, "schedule", [*header, *added], rows)
        sheet.autofilter(0, 0, result.instance.jobs, len(header) + len(added) - 1)
        columns = _loads(result, jobs.clock)
        figures = [[], *_figures(result, jobs.clock, packing)]
        _fill(book, LOADS_SHEET, list(columns), [*zip(*columns.values(), strict=True), *figures])
    with replacing(path) as draft:
        draft.write_bytes(content.getvalue())


def _fill(book: Any, name: str, header: list[str], rows: Iterable[Iterable[Any]]) -> Any:
    sheet, bold = book.add_worksheet(name), book.add_format({"bold": True})
    style = cache(lambda code: book.add_format({"num_format": code}))
    widths = [max(len(heading) + 2, 9) for heading in header]
    for c, heading in enumerate(header):
        sheet.write_string(0, c, heading, bold)
    for r, row in enumerate(rows, 1):
        for c, cell in enumerate(row):
            if isinstance(cell, Shown):
                sheet.write(r, c, cell.value, style(cell.format))
                widths[c] = max(widths[c], len(str(cell.format)) + 2, 12)
            elif isinstance(cell, float) or (isinstance(cell, int) and abs(cell) < 10**CELL_DIGITS):
                sheet.write(r, c, cell)
            elif cell != "":
                if sheet.write_string(r, c, str(cell)):
                    raise SMCCError(
                        f"Row {r + 1}, column {c + 1} does not fit in a sheet. Write CSV instead."
                    )
                widths[c] = max(widths[c], len(str(cell)))
    for c, width in enumerate(widths):
        sheet.set_column(c, c, min(width, WIDEST) + 1)
    sheet.freeze_panes(1, 0)
    return sheet


def _time(value: Any, clock: int) -> Any:
    if not clock:
        return value
    code = DURATIONS[3 if clock == 2 and value % 60 else clock]
    return Shown(value / DAY, code + ".000" * bool(value % 1))


def _loads(result: Result, clock: int) -> dict[str, list[Any]]:
    instance, rules = result.instance, result.instance._rules
    slots = instance.jobs if rules.sizes is None else int(rules.sizes.sum())
    columns = {
        "machine": list(machine_labels(instance)),
        "load": [_time(load, clock) for load in result.loads],
        "jobs": list(map(len, result.groups)),
        "capacity": [each if each < slots else "" for each in instance.capacities.tolist()],
    }
    if rules.start_loads is not None:
        columns["start load"] = [_time(load, clock) for load in rules.start_loads.tolist()]
    if rules.speeds is not None:
        columns["speed"] = rules.speeds.tolist()
    lists = (", ".join(map(str, group)) for group in result.groups)
    cut = CELL_CHARACTERS // 2  # a character may take two places
    return columns | {"which jobs": [text if len(text) < cut else text[:cut] + "..." for text in lists]}


def _figures(result: Result, clock: int, packing: dict[str, Any] | None) -> Iterator[list[Any]]:
    yield ["makespan", _time(result.makespan, clock)]
    yield ["lower bound", _time(result.lower_bound, clock)]
    yield ["status", result.status]
    if result.moves is not None:
        yield ["moves", result.moves]
    if packing is not None:
        yield ["machines", packing["machines"]]
        yield ["no fewer than", packing["lower_bound"]]


def _typed_rows(origin: Origin) -> Iterator[list[Any]]:
    """The user's cells: a workbook's as they were, and text as the number or date that it spells."""
    table, rows, formats = origin.table, origin.rows(), origin.table.number_formats()
    columns = [_typed_column(origin, rows, column) for column in range(table.width)]
    for row, *cells in zip(rows, *columns, strict=True):
        for column, value in enumerate((row.values or [])[: table.width]):
            if (row.number, column) in table.uncalculated:
                cells[column] = ""
            elif not isinstance(value, str):
                cells[column] = _as_it_was(value, formats.get((row.number, column)))
            elif column not in origin.time_columns:
                cells[column] = value
        yield cells


def _as_it_was(value: Any, code: str | int | None) -> Any:
    if isinstance(value, datetime.timedelta):
        seconds = round(value.total_seconds(), 3)
        wraps = seconds >= DAY and code != 46 and "[" not in str(code)  # 46 is the built-in [h]:mm:ss
        return _time(seconds, 2) if wraps or not code else Shown(seconds / DAY, code)
    code = code or DATES.get(type(value))
    return Shown(value, code) if code else value


def _typed_column(origin: Origin, rows: list[Row], column: int) -> list[Any]:
    """A whole column is read in one way. Names, and numbers that would lose a digit or a sign, stay text."""
    cells = cells_of(rows, column)
    timed = column in origin.time_columns
    given = [cell for cell in set(cells) if cell and (not timed or is_time(cell))]
    if column == origin.name_column:
        return [int(cell) if re.fullmatch(r"0|[1-9][0-9]{0,14}", cell) else cell for cell in cells]
    if timed or all(CLOCK.fullmatch(cell) or re.fullmatch(r"(?!0\d)[\d.,]{1,15}", cell) for cell in given):
        with suppress(SMCCError):
            values, clock = parse_times(given, str, origin.options, origin.table.delimiter)
            typed = {cell: _number(cell, value, clock) for cell, value in zip(given, values, strict=True)}
            return [typed.get(cell, cell) for cell in cells]
    return list(map(_evident, cells))


def _number(cell: str, value: Any, clock: int) -> Any:
    """With as many decimals as it was written with."""
    decimals = re.search(r"[.,](\d{1,15})$", cell)
    if clock or isinstance(value, int) or not decimals:
        return _time(value, clock)
    return Shown(value, "0." + "0" * len(decimals[1]))


def _evident(cell: str) -> Any:
    """A number or a date only where it shows as the very same text, so that 007 and 1e5 stay as they are."""
    if len(cell) <= CELL_DIGITS and re.fullmatch(r"(?!-0$)-?(0|[1-9][0-9]*)(\.[0-9]+)?", cell):
        return _number(cell, float(cell) if "." in cell else int(cell), 0)
    if re.fullmatch(r"(19[1-9]|2\d\d)\d-\d\d-\d\d", cell):
        with suppress(ValueError):
            return Shown(datetime.date.fromisoformat(cell), DATES[datetime.date])
    return cell
