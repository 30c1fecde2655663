"""Rows of text cells under a header, from delimited text or a sheet."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache, cached_property
from itertools import islice
from typing import Any, NamedTuple

from smcc.formats.numbers import is_time
from smcc.formats.options import Options
from smcc.formats.output import unguard
from smcc.model.checks import check_count
from smcc.model.errors import SMCCError, show

SAMPLE = 500
MOST_COLUMNS = 200  # that are searched for times, names and the like
# What stands in for a missing time, or is a mistyped one, and so is no heading.
NO_HEADING = re.compile(
    r"(?i)n\.?/?a\.?|nan|null|none|tb[acd]|unknown|[+-]?inf(inity)?|[-?]+|#\w+.*[!?A]|[+-]?\d.*"
)


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet shows it
    cells: list[str]
    values: list[Any] | None = None  # a sheet's own typed cells


class Table:
    """`rows()` yields the rows that are not blank. The layout is decided on the first of them."""

    def __init__(
        self,
        label: str,
        rows: Callable[[], Iterator[Row]],
        options: Options,
        delimiter: str = "",
        text: str = "",
    ) -> None:
        self.label, self._rows, self.delimiter, self.text = label, rows, delimiter, text
        head = list(islice(rows(), SAMPLE + (options.header_row or 0)))
        if not head:
            raise SMCCError(f"{label} is empty. Give a file with one job a row.")
        self._skip = _data_start(head, options.header_row, label)
        self.sample = head[self._skip :]
        self.header = head[self._skip - 1].cells if self._skip else []
        self.width = len(self.header) or max(len(row.cells) for row in head)
        self.columns = range(min(self.width, MOST_COLUMNS))
        if self._skip > 1:
            titles = ", ".join(show(" ".join(row.cells), 30) for row in head[: min(self._skip - 1, 3)])
            options.notes.append(f"{label}: the header is row {head[self._skip - 1].number}, below {titles}.")

    @cached_property
    def rows(self) -> list[Row]:
        rows = list(islice(self._rows(), self._skip, None))
        for row in rows:
            if any(row.cells[self.width :]) and self.delimiter:
                raise SMCCError(
                    f"{self.label}, row {row.number} has more cells than the {self.width} of the header. "
                    f"Add a heading, or put quotes around a value that holds {show(self.delimiter)}."
                )
        return rows

    def data_lines(self) -> range:
        """The stretch of the text from the first row of data to the last."""
        start, end = 0, len(self.text)
        for _ in range(self.sample[0].number - 1):
            start = self.text.index("\n", start) + 1
        while not self.text[(line := self.text.rfind("\n", 0, end)) + 1 : end].strip(" " + self.delimiter):
            end = line
        return range(start, end)

    def check_length(self, limit: int) -> None:
        """Refuse too long a text before its rows take up memory."""
        if len(self.text) > limit and self.sample:
            lines = self.data_lines()
            check_count(self.text.count("\n", lines.start, lines.stop) + 1, f"rows in {self.label}", limit)

    def heading(self, column: int) -> str:
        return self.header[column] if column < len(self.header) else ""

    def title(self, column: int) -> str:
        return f"column {show(self.heading(column)) if self.heading(column) else column + 1}"

    def place(self, row: Row, column: int) -> str:
        return f"{self.label}, row {row.number}, {self.title(column)}"

    def find(self, wanted: str | int, flag: str) -> int:
        """A column by its heading, in any letter case, or by its number from 1."""
        exact = [c for c, heading in enumerate(self.header) if heading == str(wanted)]
        found = exact or [
            c for c, h in enumerate(self.header) if h.casefold() == str(wanted).strip().casefold()
        ]
        if len(found) == 1 and isinstance(wanted, str):
            return found[0]
        if re.fullmatch(r"[0-9]{1,6}", str(wanted)) and 1 <= int(wanted) <= self.width:
            return int(wanted) - 1
        listed = ", ".join(map(show, self.header[:20])) or f"1 to {self.width}"
        raise SMCCError(
            f"{self.label} has {'several columns' if found else 'no column'} {show(wanted)}. "
            f"Give {flag} a heading or a number: the columns are {listed}."
        )


class Wanted(NamedTuple):
    """What a file is read for. It picks a workbook's sheet; `remedy` is the advice where it cannot."""

    what: str
    is_in: Callable[[Table], bool]
    remedy: str = "Save the right one as a file of its own."


def cells_of(rows: list[Row], column: int) -> list[str]:
    return [row.cells[column] if column < len(row.cells) else "" for row in rows]


def mostly_times(cells: list[str]) -> bool:
    filled = list(filter(None, cells))
    return bool(filled) and 2 * sum(map(is_time, filled)) >= len(filled)


def _data_start(head: list[Row], header_row: int | None, label: str) -> int:
    """The index of the first row of data. The row before it, if there is one, is the header."""
    numbers = [row.number for row in head]
    if header_row is not None:
        if header_row and header_row not in numbers:
            raise SMCCError(
                f"{label}, row {header_row} is blank. Give --header-row a row with headings, or 0."
            )
        return numbers.index(header_row) + 1 if header_row else 0
    late = head[len(head) // 2 :]
    timed = [
        c
        for c in range(min(MOST_COLUMNS, max(len(row.cells) for row in late)))
        if mostly_times(cells_of(late, c))
    ]
    if not timed:
        return 1
    start = next(i for i, row in enumerate(head) if any(is_time(cells_of([row], c)[0]) for c in timed))
    # A row whose time is missing is data all the same, and must not pass for the header.
    while start and all(NO_HEADING.fullmatch(cells_of([head[start - 1]], c)[0] or "-") for c in timed):
        if (
            not any(cells_of([head[start - 1]], c)[0] for c in timed)
            and numbers[start] > numbers[start - 1] + 1
        ):
            break
        start -= 1
    filled = [sum(map(bool, row.cells)) for row in head[:start]]
    while (
        start > 1
        and 1 < filled[start - 1] <= filled[start - 2]
        and numbers[start - 1] == numbers[start - 2] + 1
    ):
        start -= 1
    return start


def from_text(text: str, label: str, options: Options) -> Table:
    declared = re.match(r'"?sep=(.)"?[^\S\n]*\n', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() - 1 :]  # the line stays, blank, so that rows keep their numbers
    delimiter = declared[1] if declared else _delimiter(text[: 1 << 16], label, options)

    quotes_pair_up = cache(lambda: text.count('"') % 2 == 0)

    def rows() -> Iterator[Row]:
        reader = csv.reader(_lines(text), delimiter=delimiter or "\0", skipinitialspace=True, strict=False)
        number = 1
        try:
            for cells in reader:
                if reader.line_num > number + 50 or (reader.line_num > number and not quotes_pair_up()):
                    raise csv.Error("a quote is not closed")
                cells = [unguard(cell.strip()) for cell in cells]
                if any(cells):
                    yield Row(number, cells)
                number = reader.line_num + 1
        except (csv.Error, ValueError) as error:
            raise SMCCError(f"{label}, row {number}: {error}. Correct the row.") from None

    return Table(label, rows, options, delimiter, text)


def _lines(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        end = text.find("\n", start + (1 << 16)) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def _delimiter(head: str, label: str, options: Options) -> str:
    """The sign that splits most rows, or "" for a single column."""
    for sign in "\t;|,":
        reader = csv.reader(io.StringIO(head), delimiter=sign)
        rows = list(islice((row for row in reader if "".join(row).strip()), SAMPLE))
        late = rows[len(rows) // 3 :]
        if not late or (
            Counter(len(row) > 1 for row in late).most_common(1)[0][0] is False and len(rows[0]) < 2
        ):
            continue
        if not any(len(row) > 1 for row in late):
            continue
        lines = [sign.join(row).strip() for row in rows]
        numeric = [is_time(line) for line in lines]
        if sign != "," or not all(numeric[len(rows) // 3 + (len(rows) == 2) :]):
            return sign
        # Every row is one number with a comma, or else two columns of digits.
        start = numeric.index(True)
        if start:
            return "," if len(rows[start - 1]) > 1 else ""
        if options.time_column is not None and options.decimal is None:
            return ","
        if options.decimal is None and len({len(row) for row in rows}) == 1:
            raise SMCCError(
                f"{label}, row 1: {show(lines[0])} may be one number or {len(rows[0])} columns. "
                "Give --decimal with the decimal sign for one number, or --time-column for columns."
            )
        return ""
    return ""
