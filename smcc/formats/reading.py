"""`smcc.read`: any supported file to an `Instance`. The content decides the format, not the name."""

from __future__ import annotations

import logging
import re
from typing import Any

from smcc.formats import structured
from smcc.formats.columns import ID_WORDS, TIME_WORDS, TOTAL, headed, words
from smcc.formats.decoding import PathLike, decode, label_of, read_bytes
from smcc.formats.jobs import jobs_of
from smcc.formats.json_text import Pairs, is_json, parse_json
from smcc.formats.options import Jobs, Options
from smcc.formats.table import Table, Wanted, cells_of, from_text, mostly_times
from smcc.model.checks import check_whole
from smcc.model.errors import InfeasibleError, SMCCError, show
from smcc.model.instance import Instance
from smcc.model.limits import MAX_MACHINES
from smcc.model.packages import require

NO_LIMIT = {"none", "unlimited", "no limit"}
CAPACITY_WORDS = {"capacity", "capacities", "cap", "limit", "max", "maximum", "slots"}


def _may_hold_jobs(table: Table) -> bool:
    """It has numbers, other than those of a sheet of machines."""
    every = set(table.columns)
    capacities = set(headed(table, CAPACITY_WORDS)) - set(headed(table, TIME_WORDS))
    return any(mostly_times(cells_of(table.sample, column)) for column in every - capacities)


JOBS = Wanted("jobs", _may_hold_jobs, "Choose one with --sheet.")
MACHINES = Wanted(
    "machines",
    lambda table: bool(headed(table, CAPACITY_WORDS)),
    'The machines need to be on the one sheet with a column headed "capacity".',
)


def read(
    path: PathLike,
    *,
    machines: int | None = None,
    capacities: Any = None,
    machines_file: PathLike | None = None,
    time_column: str | int | None = None,
    name_column: str | int | None = None,
    header_row: int | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    clock: str | None = None,
    total_row: str | None = None,
    empty_times: str | None = None,
    repeated_names: str | None = None,
) -> Instance:
    """Read CSV, TSV, xlsx, JSON, p_cmax or one number a line; the path "-" is standard input.

    Durations such as 7:35 become seconds. What is decided for you goes to the logger "smcc" as INFO.

    Args:
        machines, capacities: as for `Instance`. They take the place of the file's own.
        machines_file: a file of machine names and capacities.
        time_column, name_column: a heading or a number from 1. "a+b" adds columns; "none" reads no names.
        header_row: the number of the row of headings, or 0 for none.
        sheet, encoding: of a workbook, and of a text file.
        decimal: "." or ",".
        clock: whether 7:35 is "h:mm" or "m:ss".
        total_row: "drop" or "keep" a row that looks like a total.
        empty_times: count them as "zero", or "drop" their rows.
        repeated_names: "number" them.
    """
    options = Options(
        time_column,
        name_column,
        header_row,
        sheet,
        encoding,
        decimal,
        clock,
        total_row,
        empty_times,
        repeated_names,
    )
    instance, _ = load(path, machines, capacities, machines_file, options)
    for note in options.notes:
        logging.getLogger("smcc").info("%s", note)
    return instance


def load(
    path: PathLike, machines: int | None, capacities: Any, machines_file: PathLike | None, options: Options
) -> tuple[Instance, Jobs]:
    if machines is not None:
        check_whole(machines, "The number of machines", 1, MAX_MACHINES)
    label = label_of(path)
    jobs = _jobs(open_file(path, options, JOBS), label, options)
    machine_names: Any = None
    if machines_file is not None:
        if capacities is not None:
            raise SMCCError("The machines file gives the capacities. Leave out the other capacities.")
        machine_names, capacities = read_machines(machines_file, options)
    elif (
        machines is None
        and not isinstance(capacities, list | tuple | dict)
        and not hasattr(capacities, "shape")
    ):
        listed = isinstance(jobs.capacities, list | dict)
        machines = len(jobs.capacities) if listed and jobs.machines is None else jobs.machines
        machine_names = jobs.machine_names
        if machines is None:
            raise SMCCError(
                f"{label} does not say how many machines there are. Give --machines or --capacities."
            )
    elif jobs.rules:  # they may name the machines
        machine_names = jobs.machine_names
    if capacities is None:
        capacities, machine_names = jobs.capacities, machine_names or jobs.machine_names
    try:
        instance = Instance(
            jobs.times,
            capacities,
            machines=machines,
            names=jobs.names,
            machine_names=machine_names,
            **jobs.rules,
        )
    except InfeasibleError:
        raise
    except SMCCError as error:
        raise SMCCError(f"{label}: {error}") from None
    return instance, jobs


def open_file(path: PathLike, options: Options, wanted: Wanted) -> Table | str:
    """A workbook's table, or the text of any other file."""
    data, label = read_bytes(path), label_of(path)
    if data.startswith(b"PK\x03\x04"):
        require("python_calamine", "Reading a workbook")
        from smcc.formats.workbook import from_workbook

        return from_workbook(data, label, options, wanted)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise SMCCError(f"{label} is an old or password-protected workbook. Save it as plain xlsx or CSV.")
    return decode(data, label, options)


def _jobs(content: Table | str, label: str, options: Options) -> Jobs:
    if isinstance(content, Table):
        return jobs_of(content, options)
    if is_json(content):
        return structured.from_json(content, label, options)
    if structured.is_p_cmax(content):
        return structured.from_p_cmax(content, label)
    if re.fullmatch(r"\s*+[0-9.]++(?:(?:[,;] *+| ++)[0-9.]++){2,}+\s*+", content):  # a list on one line
        content = content.strip().replace(", ", ",").replace("; ", ";")
        content = content.translate(str.maketrans(",; ", "\n\n\n"))
    return jobs_of(from_text(content, label, options), options)


def read_machines(path: PathLike, shared: Options) -> tuple[list[str] | None, list[Any]]:
    """The names and capacities in a table or in JSON, `{name: capacity}`."""
    options, label = shared.for_another_file(), label_of(path)
    table = open_file(path, options, MACHINES)
    if isinstance(table, str) and is_json(table):
        content = parse_json(table, label)
        if isinstance(content, Pairs):
            return [name for name, _ in content.pairs], [capacity for _, capacity in content.pairs]
        return None, content
    table = from_text(table, label, options) if isinstance(table, str) else table
    table.check_length(MAX_MACHINES)
    rows, every = table.rows, table.columns
    numeric = [c for c in every if mostly_times(cells_of(rows, c)) and not words(table.heading(c)) & ID_WORDS]
    fitting = headed(table, CAPACITY_WORDS) or numeric
    if len(fitting) != 1 or not rows:
        raise SMCCError(f'{label} needs a row for each machine, and one column headed "capacity".')
    column = fitting[0]
    capacities: list[Any] = []
    for row, cell in zip(rows, cells_of(rows, column), strict=True):
        whole = re.fullmatch(r"([0-9]{1,30})(?:[.,]0{1,2})?", cell)
        if not (whole or cell.lower() in NO_LIMIT) or any(map(TOTAL.fullmatch, row.cells)):
            raise SMCCError(
                f"{table.place(row, column)}: {show(cell)} is not one machine's capacity. "
                'Write a whole number in digits alone or "none", or remove the row.'
            )
        capacities.append(int(whole[1]) if whole else None)
    others = [c for c in every if c != column and all(cells_of(rows, c))]
    others.sort(key=lambda c: (len(set(cells_of(rows, c))) < len(rows), mostly_times(cells_of(rows, c))))
    return cells_of(rows, others[0]) if others else None, capacities
