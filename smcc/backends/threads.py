"""Running a solver's native code so that Ctrl-C still arrives."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Event, Thread
from typing import Any

# Windows delivers Ctrl-C only between waits, so no wait is longer than this.
POLL_SECONDS = 0.02
ENDED = object()

Listener = Callable[[Any], Any]


def ignore(message: Any) -> None:
    """The listener of a caller that expects no messages."""


def run_on_own_thread(
    function: Callable[[Listener], Any], stop: Callable[[], object], receive: Listener = ignore
) -> Any:
    """Return `function(send)`, computed on a new thread. This one calls `receive` with all that is sent.

    If this thread is interrupted, or `receive` raises, it calls `stop` until the function has ended.
    """
    done, messages = Event(), SimpleQueue[Any]()
    outcome: dict[str, Any] = {}

    def run() -> None:
        try:
            outcome["value"] = function(messages.put)
        except BaseException as error:
            outcome["error"] = error
        done.set()
        messages.put(ENDED)

    thread = Thread(target=run, name="smcc-solver", daemon=True)
    try:
        thread.start()
        while (message := _wait_for(messages)) is not ENDED:
            receive(message)
    finally:
        while thread.is_alive() and not done.is_set():
            stop()
            done.wait(POLL_SECONDS)
    if "error" in outcome:
        raise outcome["error"]
    return outcome["value"]


def _wait_for(messages: SimpleQueue[Any]) -> Any:
    while True:
        with suppress(Empty):
            return messages.get(timeout=POLL_SECONDS)
