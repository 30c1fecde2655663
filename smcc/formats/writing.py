"""Instances and schedules as files."""

from __future__ import annotations

import csv
import datetime
import io
import json
from collections.abc import Iterator
from typing import Any

from smcc.formats.decoding import PathLike
from smcc.formats.instance_file import write as write
from smcc.formats.numbers import NUMBER, format_time
from smcc.formats.options import Jobs
from smcc.formats.output import guard, replacing
from smcc.model.errors import SMCCError
from smcc.model.instance import Instance
from smcc.model.packages import require
from smcc.model.result import Result

SCHEDULE_FORMAT = 1
SHEET_ROWS = 1_048_576


def result_json(result: Result, jobs: Jobs) -> str:
    fields = ("status", "makespan", "lower_bound", "gap", "proof", "algorithm", "seconds", "loads", "groups")
    content = {"format": SCHEDULE_FORMAT} | {field: getattr(result, field) for field in fields}
    content["assignment"] = result.assignment.tolist()
    if result.instance.machine_names is not None:
        content["machine_names"] = result.instance.machine_names
    if jobs.clock:
        content["unit"] = "seconds"
    if result.trace is not None:
        content["trace"] = [step._asdict() for step in result.trace]
    return json.dumps(content) + "\n"


def schedule_rows(result: Result, jobs: Jobs) -> Iterator[list[Any]]:
    """The header and then each job: the user's own columns, and the machine."""
    instance = result.instance
    rows: Any
    if jobs.table is not None:
        header, rows = jobs.table()
    else:
        header = ["job", "time"]
        rows = zip(instance.names or range(instance.jobs), instance.times.tolist(), strict=True)
    heading = "machine"
    while heading in map(str.casefold, header):
        heading = f"new {heading}"
    yield [*header, heading]
    labels = instance.machine_names or range(instance.machines)
    for row, machine in zip(rows, result.assignment.tolist(), strict=True):
        yield [*row, labels[machine]]


def result_csv(result: Result, jobs: Jobs) -> str:
    def text(cell: Any) -> Any:
        if isinstance(cell, datetime.timedelta):
            return format_time(cell.total_seconds(), 3)
        if isinstance(cell, float) and jobs.table is not None and cell.is_integer():
            return int(cell)
        return guard(cell) if isinstance(cell, str) and not _is_negative_number(cell) else cell

    output = io.StringIO()
    writer = csv.writer(output, delimiter=jobs.delimiter or ",", lineterminator="\n")
    writer.writerows(map(text, row) for row in schedule_rows(result, jobs))
    return output.getvalue()


def _is_negative_number(cell: str) -> bool:
    return cell.startswith("-") and NUMBER["."].fullmatch(cell) is not None


def check_sheet(instance: Instance) -> None:
    if instance.jobs >= SHEET_ROWS:
        raise SMCCError(f"A sheet holds {SHEET_ROWS - 1:,} jobs. Write CSV instead.")


def write_workbook(result: Result, jobs: Jobs, path: PathLike) -> None:
    require("xlsxwriter", "Writing a workbook")
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, "nan_inf_to_errors": True}) as book:
        sheet, bold = book.add_worksheet("schedule"), book.add_format({"bold": True})
        shown = {
            datetime.timedelta: "[h]:mm:ss",
            datetime.time: "[h]:mm:ss",
            datetime.date: "yyyy-mm-dd",
            datetime.datetime: "yyyy-mm-dd hh:mm",
        }
        styles = {kind: book.add_format({"num_format": code}) for kind, code in shown.items()}
        for r, row in enumerate(schedule_rows(result, jobs)):
            for c, cell in enumerate(row):
                cell = _as_number(cell) if r and isinstance(cell, str) else cell
                if type(cell) in styles:
                    sheet.write_datetime(r, c, cell, styles[type(cell)])
                elif isinstance(cell, float) or (isinstance(cell, int) and abs(cell) < 10**15):
                    sheet.write(r, c, cell)
                elif cell != "" and sheet.write_string(r, c, str(cell), None if r else bold):
                    raise SMCCError(
                        f"Row {r + 1}, column {c + 1} does not fit in a sheet. Write CSV instead."
                    )
        sheet.freeze_panes(1, 0)
        sheet.autofit()
    with replacing(path) as draft:
        draft.write_bytes(content.getvalue())


def _as_number(cell: str) -> str | int | float:
    """A number only where it prints as the very same text, so that 007 and 1e5 stay as they are."""
    if len(cell) > 15 or not cell.lstrip("-").replace(".", "", 1).isdecimal() or cell.count("-") > 1:
        return cell
    number = float(cell) if "." in cell else int(cell)
    return (
        number
        if str(number) == (cell.rstrip("0").ljust(cell.find(".") + 2, "0") if "." in cell else cell)
        else cell
    )
