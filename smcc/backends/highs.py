"""How HiGHS is set up and run."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor

import highspy


def new_highs() -> highspy.Highs:
    """A quiet solver on one thread. HiGHS refuses to change the number of threads within a process."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    return highs


def run_highs(highs: highspy.Highs, interruptible: bool) -> None:
    """Solve. Python sees Ctrl-C only if the solver runs in another thread, which costs a little time."""
    if not interruptible:
        highs.run()
        return
    highs.HandleUserInterrupt = True
    with ThreadPoolExecutor(1) as pool:
        try:
            pool.submit(highs.run).result()
        except KeyboardInterrupt:
            highs.cancelSolve()
            raise
