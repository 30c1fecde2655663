"""The subcommands."""

from __future__ import annotations

import io
import math
import os
import sys
from functools import cache
from pathlib import Path
from typing import Annotated

import typer

import smcc
from smcc.backends import kernel_cache, kernels
from smcc.cli.display import live, schedule_text, verdict
from smcc.cli.inputs import Input, flag, say, tell, with_input
from smcc.formats import writing
from smcc.formats.key_values import key_values
from smcc.formats.numbers import format_time
from smcc.formats.options import Jobs
from smcc.formats.output import aligned, check_target, printable, write_text
from smcc.model.checks import is_number
from smcc.model.errors import SMCCError, show, unknown
from smcc.plotting import check_picture, draw
from smcc.warming import all_kernels

app = typer.Typer(
    help="Put jobs on machines, at most so many on each, so that the largest load is least.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

FORMATS = ("text", "json", "csv", "xlsx")
MOST_FAULTS = 50


@app.callback()
def _tell_of_compiling() -> None:
    kernels.process.before_compiling = cache(
        lambda: say("Compiling the solver. This takes some seconds, once.")
    )


@app.command()
@with_input
def solve(
    source: Input,
    algorithm: Annotated[str, flag("NAME", "One of smcc algorithms; auto by default.")] = "auto",
    time_limit: Annotated[
        float | None, flag("S", "Search until proved, or for S seconds; inf waits.")
    ] = None,
    effort: Annotated[str, flag("quick|normal", "The fixed work without a time limit.")] = "normal",
    seed: Annotated[int, flag("S", "Seed of the random choices.")] = 0,
    threads: Annotated[int, flag("N", "Cores for a search with a time limit.")] = 1,
    option: Annotated[list[str] | None, flag("KEY=VALUE", "An option of the algorithm.")] = None,
    format: Annotated[str | None, flag("text|json|csv|xlsx", "By default as --output ends, or text.")] = None,
    output: Annotated[Path | None, flag("PATH", "Write the schedule here.")] = None,
    plot: Annotated[Path | None, flag("PATH", "Draw the loads: PNG, SVG or PDF.")] = None,
) -> None:
    """Schedule the jobs of a file."""
    format = _check_outputs(source, format, output, plot)
    if algorithm not in smcc.ALGORITHMS:
        raise unknown("algorithm", algorithm, smcc.ALGORITHMS)
    options = smcc.ALGORITHMS[algorithm].settings(key_values(option, "--option"))
    options |= {
        "algorithm": algorithm,
        "time_limit": time_limit,
        "effort": effort,
        "seed": seed,
        "threads": threads,
    }
    instance, jobs = source.read()
    if format == "xlsx":
        writing.check_sheet(instance)
    try:
        with live(jobs.clock, time_limit is not None) as callback:
            result = smcc.solve(instance, callback=callback, **options)
    except smcc.Interrupted as stop:
        say("Interrupted. This is the best schedule so far.")
        result = stop.result
    if kernels.process.rationed and result.status != "optimal":
        say("The search ran partly without compiled code. After smcc warm-up it gets further in that time.")
    _write(result, jobs, format, output)
    if plot is not None:
        draw(result, plot, jobs.clock)


def _check_outputs(source: Input, format: str | None, output: Path | None, plot: Path | None) -> str:
    """Refuse what cannot or must not be written before any time is spent, and return the format."""
    if format is None:
        suffix = "" if output is None else output.suffix[1:].lower()
        format = suffix if suffix in FORMATS else "csv" if suffix == "tsv" else "text"
    if format not in FORMATS:
        raise unknown("format", format, FORMATS)
    if format == "xlsx" and output is None:
        raise SMCCError("A workbook needs a file. Add --output.")
    if plot is not None:
        check_picture(plot)
        if output is not None and plot.resolve() == output.resolve():
            raise SMCCError("--output and --plot name the same file. Give each its own.")
    for target in filter(None, (output, plot)):
        check_target(target)
        if target.is_file():
            inputs = [os.stat(path) for path in source.paths if os.path.exists(path)]
            if any(os.path.samestat(target.stat(), each) for each in (*inputs, os.fstat(0))):
                raise SMCCError(f"{target} is the input. Choose another name, so that it is not overwritten.")
    return format


def _write(result: smcc.Result, jobs: Jobs, format: str, output: Path | None) -> None:
    if output is not None and format == "xlsx":
        writing.write_workbook(result, jobs, output)
    else:
        if output is not None and output.suffix.lower() == ".tsv":
            jobs.delimiter = "\t"
        writers = {"json": writing.result_json, "csv": writing.result_csv}
        text = writers[format](result, jobs) if format in writers else schedule_text(result, jobs.clock)
        if output is None:
            if format == "csv" and isinstance(sys.stdout, io.TextIOWrapper):  # data, whatever the locale
                sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
            sys.stdout.write(text)
        else:  # Excel takes CSV for UTF-8 only with the mark
            write_text(output, "\ufeff" * (format == "csv" and not text.isascii()) + text)
    if output is not None:
        say(f"Wrote {output}.")
        print(verdict(result, jobs.clock), file=sys.stderr)
    sys.stdout.flush()


@app.command()
@with_input
def verify(
    source: Input,
    schedule: Annotated[
        str, typer.Argument(help="JSON, a table with a machine column, or one machine a line.")
    ],
) -> None:
    """Check a schedule from any tool, and show its gap to the bound."""
    from smcc.formats.schedules import check_schedule, read_schedule

    (instance, jobs), options = source.read(), source.options.for_another_file()
    claim = read_schedule(schedule, instance, options)
    assignment, faults = check_schedule(instance, claim, options.notes)
    tell(options.notes)
    if not faults:
        result = smcc.evaluate(instance, assignment)
        stated = claim.stated.get("makespan", result.makespan)
        close = (
            isinstance(result.makespan, float) and is_number(stated) and math.isclose(stated, result.makespan)
        )
        if stated == result.makespan or close:
            return print(f"The schedule is valid.\n\n{verdict(result, jobs.clock)}", flush=True)
        faults.append(f"The file states the makespan {show(stated)}, and it is {result.makespan}.")
    rest = [f"... and {len(faults) - MOST_FAULTS:,} more."] * (len(faults) > MOST_FAULTS)
    print("The schedule is not valid.", *map(printable, faults[:MOST_FAULTS] + rest), sep="\n", flush=True)
    raise typer.Exit(1)


@app.command()
@with_input
def compare(
    source: Input, time_limit: Annotated[float, flag("S", "Seconds for each search; 2 by default.")] = 2
) -> None:
    """Run every algorithm that applies, and show makespan, ratio and time."""
    instance, jobs = source.read()
    results = []
    smcc.warm_up()
    for name, entry in smcc.ALGORITHMS.items():
        try:
            if (reason := entry.refusal(instance)) is not None:
                raise smcc.NotApplicableError(reason)
            smcc.solve([97, 83, 71, 67, 59, 43, 17], "balanced", machines=2, algorithm=name)  # its imports
        except smcc.NotApplicableError as refusal:
            say(f"Skipped {name}: {refusal}")
            continue
        results.append(smcc.solve(instance, algorithm=name, time_limit=time_limit))
    bound = max(result.lower_bound for result in results)
    against = "optimum" if any(result.makespan <= bound for result in results) else "lower bound"
    table = [["algorithm", "makespan", f"ratio to the {against}", "seconds", "status"]]
    for r in sorted(results, key=lambda result: (result.makespan, result.seconds)):
        ratio = r.makespan / bound if bound else 1
        table.append(
            [r.algorithm, format_time(r.makespan, jobs.clock), f"{ratio:.4f}", f"{r.seconds:.4f}", r.status]
        )
    print(f"{aligned(table, '<>>><')}\n\n{against} {format_time(bound, jobs.clock)}", flush=True)


@app.command()
def algorithms() -> None:
    """List the algorithms, their guarantees and their options."""
    for name, entry in smcc.ALGORITHMS.items():
        print(
            f"{name}: {entry.description}\n  guarantee: {entry.guarantee}\n  applies to: {entry.applies_to}"
        )
        for key, option in entry.options.items():
            print(f"  --option {key}: {option.description} ({option.expects}; default {option.default})")
    sys.stdout.flush()


@app.command("warm-up")
def warm_up() -> None:
    """Compile the solver now, so that later runs are at full speed from the start."""
    smcc.warm_up()
    if kernels.process.interpreting:
        raise SMCCError("NUMBA_DISABLE_JIT is set, so nothing is compiled. Unset it.")
    found = {kernel_cache.folder_of(kernel.file_stem) for kernel in all_kernels()}
    if None in found:
        tried = " or ".join(map(str, kernel_cache.folders()))
        raise SMCCError(
            f"The compiled code cannot be kept in {tried}. Set NUMBA_CACHE_DIR to a folder with room."
        )
    print(f"The compiled code is in {' and '.join(sorted(map(str, found)))}.", flush=True)
