"""How HiGHS is set up and run."""

from __future__ import annotations

import highspy

from smcc.backends.threads import run_on_own_thread


def new_highs() -> highspy.Highs:
    """A quiet solver that uses one core."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    return highs


def run_highs(highs: highspy.Highs, interruptible: bool) -> None:
    """Solve. A run that is `interruptible` ends early on Ctrl-C, which costs it a little time.

    The first run on a thread fixes the size of HiGHS's pool for that thread, and a run that asks for
    another size fails. So ours never touch the caller's thread.
    """

    def run() -> None:
        highs.run()
        # A thread that ends with a pool can deadlock on Windows. Older versions have only the second name.
        (getattr(highs, "resetThreadScheduler", None) or highs.resetGlobalScheduler)(False)

    highs.HandleUserInterrupt = interruptible
    run_on_own_thread(run, highs.cancelSolve)
