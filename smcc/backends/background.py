"""The process that compiles kernels into the cache while this one goes on interpreting them.

A thread would share the GIL with the search, and would hold numba's locks across a fork. The process
reads kernels' file stems from a pipe. It ends when it has been idle for a while, or at once when the
pipe closes, so it never outlives its parent.
"""

from __future__ import annotations

import atexit
import logging
import os
import subprocess
import sys
import threading
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from queue import Empty, SimpleQueue

from smcc.backends import kernel_cache

IDLE_SECONDS = 2.0
# A request can be lost to Ctrl-C, or to a process that was just ending.
MOST_ATTEMPTS = 3
PROGRAM = (
    "import sys; sys.path[:] = sys.argv[2:]; from smcc.backends.background import serve; serve(sys.argv[1])"
)


class _Client:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.process: subprocess.Popen[bytes] | None = None
        self.sent: set[str] = set()  # to that process
        self.attempts: Counter[str] = Counter()

    def request(self, name: str) -> bool:
        with self.lock:
            if self.process is not None and self.process.poll() is not None:
                self.stop()
            if name not in self.sent and self.attempts[name] < MOST_ATTEMPTS:
                self.attempts[name] += 1
                with suppress(OSError):
                    self.process = self.process or _start()
                    if self.process is not None and self.process.stdin is not None:
                        self.process.stdin.write(f"{name}\n".encode())
                        self.sent.add(name)
            return name in self.sent

    def stop(self) -> None:
        if self.process is not None:
            with self.process:  # closes the pipe, and waits
                self.process.kill()
        self.process, self.sent = None, set()

    def leave(self) -> None:
        """At exit. A cache that outlasts the process, and is left unfinished again, is worth a word."""
        abandoned = self.process is not None and self.process.poll() is None and self.sent
        self.stop()
        if (
            abandoned
            and not all(map(kernel_cache.folder_of, abandoned))
            and (folder := kernel_cache.writable_folder())
        ):
            if (folder / "unfinished").exists():
                logging.getLogger("smcc").warning(
                    "smcc ran partly without compiled code. Run smcc warm-up once, for full speed."
                )
            with suppress(OSError):
                (folder / "unfinished").touch()

    def disown(self) -> None:
        """In a forked child: the process is the parent's, and must still see its pipe close."""
        if self.process is not None and self.process.stdin is not None:
            self.process.stdin.close()
            self.process.returncode = 0
        self.lock, self.process, self.sent = threading.Lock(), None, set()


_client = _Client()
atexit.register(_client.leave)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_client.disown)


def request(name: str) -> bool:
    """Have a kernel compiled into the cache, and say whether that is under way."""
    return _client.request(name)


@contextmanager
def helping(names: Sequence[str]) -> Iterator[None]:
    """Have those kernels that the cache lacks compiled, in this order, but only until the block ends."""
    missing = [name for name in names if kernel_cache.folder_of(name) is None]
    if len(missing) < 2 or kernel_cache.writable_folder() is None:
        yield
        return
    try:
        for name in missing:
            request(name)
        yield
    finally:
        with _client.lock:
            _client.stop()


def _start() -> subprocess.Popen[bytes] | None:
    # In a frozen or embedding program, `sys.executable` would start that program again.
    if getattr(sys, "frozen", False) or not Path(sys.executable or "").name.lower().startswith("python"):
        return None
    if (folder := kernel_cache.writable_folder() or kernel_cache.add_temporary_folder()) is None:
        return None
    package = str(Path(__file__).parents[2])
    return subprocess.Popen(
        [
            sys.executable,
            *["-O"] * sys.flags.optimize,
            "-c",
            PROGRAM,
            str(folder),
            *map(str, sys.path),
            package,
        ],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def serve(folder: str) -> None:
    """The compiling process."""
    kernel_cache.folders().insert(0, Path(folder))
    names: SimpleQueue[str] = SimpleQueue()

    def listen() -> None:
        for line in sys.stdin:
            names.put(line.strip())
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    with suppress(Empty):
        while True:
            module, _, name = names.get(timeout=IDLE_SECONDS).partition("-")[0].rpartition(".")
            with _one_at_a_time(Path(folder)):
                getattr(import_module(module), name).compile()
    os._exit(0)


@contextmanager
def _one_at_a_time(folder: Path) -> Iterator[None]:
    """Of many processes that start together, one compiles and the others find its code."""
    with open(folder / "lock", "a") as file:
        with suppress(ImportError, OSError):
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX)
        yield
