"""The `smcc` command.

Exit status: 0 done, 1 a check failed, 2 bad input (rules that no schedule can keep are such), 3 the search
ended without a schedule, 130 interrupted.
"""

from __future__ import annotations

import gc
import os
import sys

from smcc.formats.output import printable
from smcc.model.errors import InvalidScheduleError, NoScheduleFoundError, SMCCError
from smcc.model.packages import require


def main() -> None:
    # Loading numba makes many objects and no garbage. Collecting among them is a fifth of a short run.
    gc.set_threshold(200_000, 50, 100)
    for stream in sys.stdout, sys.stderr:
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        require("typer", "The smcc command")
        from smcc.cli.commands import app

        app(prog_name="smcc")
    except SMCCError as error:
        print(printable(error), file=sys.stderr)
        sys.exit(
            1
            if isinstance(error, InvalidScheduleError)
            else 3
            if isinstance(error, NoScheduleFoundError)
            else 2
        )
    except MemoryError:
        print("There is not enough memory for this instance.", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # else Python fails again when it flushes on exit
        print(f"Cannot write the output: {error.strerror or error}.", file=sys.stderr)
        sys.exit(2)
    finally:
        gc.freeze()
