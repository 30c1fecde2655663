"""The flags that say what the instance is. Every command that reads one has them all."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import typer

from smcc.formats.options import Jobs, Options
from smcc.formats.output import printable
from smcc.formats.reading import load
from smcc.model.errors import SMCCError, show
from smcc.model.instance import Instance


def flag(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


class Input(NamedTuple):
    """The files that were named, and a function that reads them with `options`."""

    paths: list[str]
    read: Callable[[], tuple[Instance, Jobs]]
    options: Options


def say(text: str) -> None:
    print(printable(text), file=sys.stderr)


def tell(notes: list[str]) -> None:
    while notes:
        say(notes.pop(0))


def _input(
    file: Annotated[
        str, typer.Argument(help="CSV, TSV, xlsx, JSON, p_cmax or one number a line; - for standard input.")
    ],
    machines: Annotated[int | None, flag("K", "Number of machines.")] = None,
    capacity: Annotated[int | None, flag("M", "At most this many jobs on each machine.")] = None,
    capacities: Annotated[str | None, flag("2,4", "A capacity for each machine.")] = None,
    balanced: Annotated[bool, typer.Option("--balanced", help="Job counts differ by at most one.")] = False,
    machines_file: Annotated[str | None, flag("PATH", "Machine names and capacities.")] = None,
    time_column: Annotated[
        str | None, flag("COLUMN", "Heading or number of the times; a+b adds two.")
    ] = None,
    name_column: Annotated[str | None, flag("COLUMN", "Heading or number of the names, or none.")] = None,
    header_row: Annotated[int | None, flag("N", "The row of headings; 0 for none.")] = None,
    sheet: Annotated[str | None, flag("NAME", "The sheet of a workbook.")] = None,
    encoding: Annotated[str | None, flag("NAME", "Such as cp1250.")] = None,
    decimal: Annotated[str | None, flag(".|,", "The decimal sign.")] = None,
    clock: Annotated[str | None, flag("h:mm|m:ss", "What 7:35 means.")] = None,
    total_row: Annotated[
        str | None, flag("drop|keep", "What to do with a row that looks like a total.")
    ] = None,
    empty_times: Annotated[str | None, flag("zero|drop", "What to do with a row without a time.")] = None,
    repeated_names: Annotated[str | None, flag("number", "Tell repeated names apart by a number.")] = None,
) -> Input:
    if (capacity is not None) + (capacities is not None) + balanced + (machines_file is not None) > 1:
        raise SMCCError("Give only one of --capacity, --capacities, --balanced and --machines-file.")
    limits: Any = "balanced" if balanced else capacity
    if capacities is not None:
        try:
            limits = [int(word) for word in capacities.split(",")]
        except ValueError:
            raise SMCCError(
                f"--capacities takes whole numbers such as 2,4, not {show(capacities)}."
            ) from None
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

    def read() -> tuple[Instance, Jobs]:
        loaded = load(file, machines, limits, machines_file, options)
        tell(options.notes)
        return loaded

    return Input([path for path in (file, machines_file) if path not in (None, "-")], read, options)


def with_input(command: Callable[..., None]) -> Callable[..., None]:
    """Give `command` the flags of `_input`, and call it with their `Input` first."""
    shared = inspect.signature(_input, eval_str=True).parameters
    own = list(inspect.signature(command, eval_str=True).parameters.values())[1:]

    def run(**values: Any) -> None:
        command(_input(**{name: values.pop(name) for name in shared}), **values)

    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*shared.values(), *own)]
    run.__dict__["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    run.__name__, run.__doc__ = command.__name__, command.__doc__
    return run
