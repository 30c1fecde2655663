"""A sheet of an xlsx workbook as a table."""

from __future__ import annotations

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from python_calamine import CalamineWorkbook

from smcc.formats.numbers import format_time
from smcc.formats.options import Options
from smcc.formats.table import Row, Table, Wanted
from smcc.model.errors import SMCCError, show, unknown
from smcc.model.limits import MAX_WORKBOOK_BYTES, MAX_WORKBOOK_CELLS

Cells = list[list[Any]]

_REFERENCE = re.compile(rb"""\br\s*=\s*["']([A-Za-z]{0,9})([0-9]{1,12})""")


def from_workbook(data: bytes, label: str, options: Options, wanted: Wanted) -> Table:
    """The sheet that the options name, or else the only one that has what is `wanted`."""
    sheets = _sheets(data, label, options)
    if len(sheets) == 1:
        return _table(next(iter(sheets.values())), label, options)
    fitting = [name for name, values in sheets.items() if _fits(values, wanted)]
    if len(fitting) != 1:
        listed = ", ".join(map(show, fitting or sheets))
        raise SMCCError(f"{label} has the sheets {listed}. {wanted.remedy}")
    options.notes.append(f"{label}: the {wanted.what} are on the sheet {show(fitting[0])}.")
    return _table(sheets[fitting[0]], label, options)


def _sheets(data: bytes, label: str, options: Options) -> dict[str, Cells]:
    try:
        _check_size(data, label)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = book.sheet_names
        if options.sheet is not None:
            names = [name for name in names if name.casefold() == str(options.sheet).casefold()][:1]
            if not names:
                raise unknown(f"sheet of {label}:", options.sheet, book.sheet_names)
        sheets: dict[str, Cells] = {}
        room = MAX_WORKBOOK_CELLS
        for name in names:
            if values := book.get_sheet_by_name(name).to_python(skip_empty_area=False):
                sheets[name] = values
                if (room := room - len(values) * len(values[0])) < 0:
                    raise SMCCError(f"{label} has over {MAX_WORKBOOK_CELLS:,} cells. Choose with --sheet.")
        return sheets or {"": []}
    except (SMCCError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in the Rust reader is no Exception
        raise SMCCError(
            f"{label} is not a readable xlsx workbook ({error}). Save it again, or as CSV."
        ) from None


def _fits(values: Cells, wanted: Wanted) -> bool:
    try:
        return wanted.is_in(_table(values, "", Options()))
    except SMCCError:  # only blank cells
        return False


def _table(values: Cells, label: str, options: Options) -> Table:
    durations = (_seconds(cell) for row in values for cell in row if not isinstance(cell, str | float))
    clock = 3 if any(seconds and seconds % 60 for seconds in durations) else 2

    def rows() -> Iterator[Row]:
        for number, row in enumerate(values, 1):
            if any(cells := [_text(cell, clock) for cell in row]):
                yield Row(number, cells, row)

    return Table(label, rows, options)


def _check_size(data: bytes, label: str) -> None:
    """The reader holds a sheet as a full rectangle, so one far cell can cost gigabytes."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if (size := sum(member.file_size for member in archive.infolist())) > MAX_WORKBOOK_BYTES:
            raise SMCCError(
                f"{label} unpacks to {size:,} bytes; the limit is {MAX_WORKBOOK_BYTES:,}. Save it as CSV."
            )
        if "xl/workbook.xml" not in archive.namelist():
            raise ValueError("it is another kind of archive")
        for member in archive.infolist():
            rows, last = 0, b"A"
            content = archive.read(member)
            for match in _REFERENCE.finditer(content if b"sheetData" in content else b""):
                if match[1]:
                    rows = max(rows, int(match[2]))
                    last = max(last, match[1].upper(), key=lambda letters: (len(letters), letters))
            columns = sum((letter - 64) * 26**place for place, letter in enumerate(last[::-1]))
            if rows * columns > MAX_WORKBOOK_CELLS:
                raise SMCCError(
                    f"{label} has a sheet of {rows:,} x {columns:,} cells, over {MAX_WORKBOOK_CELLS:,}. "
                    "Delete the far cells, or save it as CSV."
                )


def _seconds(cell: Any) -> float | None:
    # Shown as a time of day, a duration of 24 hours or more is a date in January 1900.
    if isinstance(cell, datetime.date) and cell < type(cell)(1900, 3, 1):
        cell = cell - type(cell)(1899, 12, 31)
    elif isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(datetime.date.min, cell) - datetime.datetime.min
    return round(cell.total_seconds(), 3) if isinstance(cell, datetime.timedelta) else None


def _text(cell: Any, clock: int) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 2**53 else f"{cell:.15g}"
    if (seconds := _seconds(cell)) is not None and seconds >= 0:
        return format_time(seconds, clock)
    return str(cell).strip()
