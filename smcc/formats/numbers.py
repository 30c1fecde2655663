"""Numbers and durations as people write them. A whole column is read in one way."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from smcc.formats.options import Options
from smcc.model.errors import SMCCError, show

SPACES = " \u00a0\u202f\u2009'\u2019"


def _number(decimal: str, group: str) -> re.Pattern[str]:
    thousands = rf"[1-9]\d{{0,2}}(?:[{group}{SPACES}]\d{{3}}){{1,9}}"
    lakhs = rf"[1-9]\d?(?:[{group}]\d\d){{1,9}}[{group}]\d{{3}}"
    whole = rf"\d{{1,400}}|{thousands}|{lakhs}"
    return re.compile(
        rf"[+-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d{{1,3}})?", re.ASCII
    )


NUMBER = {".": _number(".", ","), ",": _number(",", ".")}
CLOCK = re.compile(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d))?(?:[.,](\d{1,9}))?", re.ASCII)
_PLAIN = {".": str.maketrans("", "", SPACES + ","), ",": str.maketrans(",", ".", SPACES + ".")}

# Describes the place of the cell at an index, for a message.
Place = Callable[[int], str]


def is_time(cell: str) -> bool:
    return bool(NUMBER["."].fullmatch(cell) or NUMBER[","].fullmatch(cell) or CLOCK.fullmatch(cell))


def parse_times(
    cells: Sequence[str], place: Place, options: Options, delimiter: str
) -> tuple[list[int | float], int]:
    """The values, with durations in seconds, and the number of parts that durations had, or 0."""
    if any(":" in cell and CLOCK.fullmatch(cell) for cell in cells):
        return _durations(cells, place, options)
    decimal = _decimal_sign(cells, place, options, delimiter)
    plain = "\n".join(cells).translate(_PLAIN[decimal]).splitlines()
    values: list[int | float] = [int(cell) if cell.lstrip("+-").isdigit() else float(cell) for cell in plain]
    for index, value in enumerate(values):
        if not 0 <= value < 1e308:
            problem = "negative" if value < 0 else "too large"
            raise SMCCError(
                f"{place(index)}: {show(cells[index])} is {problem}. Correct it or remove the row."
            )
    return values, 0


def _decimal_sign(cells: Sequence[str], place: Place, options: Options, delimiter: str) -> str:
    signs, doubtful = [options.decimal] if options.decimal else [".", ","], None
    # Digits alone fit either sign.
    marked = {i: c for i, c in enumerate(cells) if not (c.isascii() and c.isdigit() and len(c) < 400)}
    if len(fitting := [sign for sign in signs if all(map(NUMBER[sign].fullmatch, marked.values()))]) == 1:
        return fitting[0]
    for index, cell in marked.items():
        possible = [sign for sign in signs if NUMBER[sign].fullmatch(cell)]
        if not possible and is_time(cell):
            raise SMCCError(
                f'{place(index)}: {show(cell)} lacks the decimal sign "{signs[0]}" of the other rows. '
                "Write the whole column in one way."
            )
        if not possible:
            raise SMCCError(f"{place(index)}: {show(cell)} is not a duration. Fill it in or remove the row.")
        signs = possible
        # A point is the usual decimal sign, except in files that avoid commas as separators.
        if doubtful is None and ("," in cell or ("." in cell and delimiter == ";")):
            doubtful = index
    if len(signs) == 2 and doubtful is not None:
        one, other = (cells[doubtful].translate(_PLAIN[sign]) for sign in signs)
        raise SMCCError(
            f"{place(doubtful)}: {show(cells[doubtful])} may be {one} or {other}. "
            'Name the decimal sign with --decimal "." or --decimal ",".'
        )
    return signs[0]


def _durations(cells: Sequence[str], place: Place, options: Options) -> tuple[list[int | float], int]:
    matches = [CLOCK.fullmatch("0:00" if cell == "0" else cell) for cell in cells]
    parts = 3 if any(match and match[3] for match in matches) else 2
    values: list[int | float] = []
    for index, match in enumerate(matches):
        if match is None:
            raise SMCCError(
                f"{place(index)}: {show(cells[index])} is not a duration such as 7:35, as other rows are. "
                "Write the whole column in one way."
            )
        first, second, third, fraction = match.groups()
        if third is None and parts == 3 and options.clock is None and int(first + second):
            raise SMCCError(
                f"{place(index)}: beside durations with seconds, {show(cells[index])} may be hours and "
                "minutes or minutes and seconds. Say which with --clock h:mm or --clock m:ss."
            )
        seconds = int(first) * 60 + int(second)
        if third is not None or options.clock != "m:ss":
            if fraction and third is None:
                raise SMCCError(f"{place(index)}: {show(cells[index])} has no hours. Add --clock m:ss.")
            seconds = seconds * 60 + int(third or 0)
        values.append(float(f"{seconds}.{fraction}") if fraction else seconds)
    return values, -2 if parts == 2 and options.clock == "m:ss" else parts


def format_time(value: int | float, clock: int) -> str:
    """`value` as the input wrote its times. `clock` is 2 for h:mm, -2 for m:ss, 3 for h:mm:ss, else 0."""
    if not clock:
        return str(value) if isinstance(value, int) else f"{value:.12g}"
    whole, _, fraction = f"{value:.6f}".rstrip("0").partition(".")
    minutes, seconds = divmod(int(whole), 60)
    tail = f":{seconds:02}{'.' * bool(fraction)}{fraction}"
    if clock == -2:
        return f"{minutes}{tail}"
    return f"{minutes // 60}:{minutes % 60:02}{'' if clock == 2 and tail == ':00' else tail}"
