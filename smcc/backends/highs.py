"""How HiGHS is set up and run."""

from __future__ import annotations

import highspy

from smcc.backends.threads import Listener, ignore, run_on_own_thread


def new_highs() -> highspy.Highs:
    """A quiet solver that uses one core."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    return highs


def run_highs(highs: highspy.Highs, interruptible: bool, found: Listener = ignore) -> None:
    """Solve. A run that is `interruptible` ends early on Ctrl-C, which costs it a little time.

    `found` is called on this thread with the variables of each better solution of an integer program.

    The first run on a thread fixes the size of HiGHS's pool for that thread, and a run that asks for
    another size fails. So ours never touch the caller's thread.
    """

    def run(send: Listener) -> None:
        if found is not ignore:
            highs.cbMipImprovingSolution.subscribe(lambda event: send(list(event.data_out.mip_solution)))
        highs.run()
        # A thread that ends with a pool can deadlock on Windows. Older versions have only the second name.
        (getattr(highs, "resetThreadScheduler", None) or highs.resetGlobalScheduler)(False)

    highs.HandleUserInterrupt = interruptible
    run_on_own_thread(run, highs.cancelSolve, found)
