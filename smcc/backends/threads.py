"""Running a solver's native code so that Ctrl-C still arrives."""

from __future__ import annotations

from collections.abc import Callable
from threading import Event, Thread
from typing import Any

# Windows delivers Ctrl-C only between waits, so no wait is longer than this.
POLL_SECONDS = 0.02


def run_on_own_thread(
    function: Callable[[], Any], stop: Callable[[], object], meanwhile: Callable[[], object] = lambda: None
) -> Any:
    """Return `function()`, computed on a new thread while this one calls `meanwhile` again and again.

    If this thread is interrupted, or `meanwhile` raises, it calls `stop` until the function has ended.
    """
    done = Event()
    outcome: dict[str, Any] = {}

    def run() -> None:
        try:
            outcome["value"] = function()
        except BaseException as error:
            outcome["error"] = error
        done.set()

    thread = Thread(target=run, name="smcc-solver", daemon=True)
    try:
        thread.start()
        while not done.wait(POLL_SECONDS):
            meanwhile()
    finally:
        while thread.is_alive() and not done.is_set():
            stop()
            done.wait(POLL_SECONDS)
    if "error" in outcome:
        raise outcome["error"]
    meanwhile()
    return outcome["value"]
