"""Plug-ins that misbehave, and some that leave a trace of each call in the folder `trace`."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np


def good(instance, trace=None, pause=0.0, tag=None):
    if trace:
        with Path(trace, "calls").open("a") as calls:
            calls.write(f"{os.getpid()}\n")
    time.sleep(pause)
    return np.repeat(np.arange(instance.machines), instance.capacities)[: instance.jobs].tolist()


def hang(instance, trace):
    """Ignores signals and starts a child; with `trace`/escape, one that leaves the process group too."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    sessions = [False, True] if Path(trace, "escape").exists() else [False]
    children = [subprocess.Popen(["sleep", "600"], start_new_session=new) for new in sessions]
    with Path(trace, "pids").open("a") as pids:
        pids.write("".join(f"{pid}\n" for pid in [os.getpid(), *(child.pid for child in children)]))
    ctypes.PyDLL(None).sleep(600)  # holds the GIL
    time.sleep(600)


def segfault(instance):
    ctypes.string_at(0)


def hog(instance):
    hoard = []
    while len(hoard) < 100:
        hoard.append(np.ones(10**6))
        time.sleep(0.002)
    time.sleep(600)


def hog_by_proxy(instance):
    subprocess.run(
        [sys.executable, "-c", "import time; x = b'1' * 300_000_000; time.sleep(600)"], check=False
    )


def fork(instance, shared, own):
    """Holds `shared` MB, and forks four children that each add `own` MB."""
    hoard, children = np.ones(shared * 2**17), []
    for _ in range(4):
        if (child := os.fork()) == 0:
            hoard = hoard, np.ones(own * 2**17)
            time.sleep(0.9)
            os._exit(0)
        children.append(child)
    for child in children:
        os.waitpid(child, 0)
    return good(instance)


def behave(instance, how, **options):
    """Any function of this file. As one plug-in, they share their workers, which keeps the tests quick."""
    return globals()[how](instance, **options)


def anytime(instance, improved, spoil=False):
    ranks = instance.times.argsort().argsort()
    improved(ranks * 0 if spoil else ranks // 4)
    time.sleep(0.01)
    return ranks % 3


def hold(instance, megabytes):
    np.ones(megabytes * 2**17)
    return good(instance)


def fail(instance):
    raise RuntimeError(f"no luck in {__file__}")


def leave(instance):
    sys.exit(3)


def vanish(instance):
    os._exit(0)


def noisy(instance):
    print("[0, 0, 0]\n" * 50_000)
    os.write(2, b"\xff" * 500_000)
    return good(instance)


def crowd(instance):
    return [0] * instance.jobs


def nothing(instance):
    return None


def refuse(instance):
    """An import of smcc would have every worker of this file load its kernels."""
    raise sys.modules["smcc"].NotApplicableError("Only on Tuesdays.")


def boast(instance):
    class Boast:
        assignment = good(instance)
        status, makespan, lower_bound = "optimal", 1, 10**9

    return Boast()


def flaky(instance, trace):
    if Path(trace, "broken").exists():
        raise OSError("the licence server is down")
    return good(instance)


def settings(instance, seed, time_limit, threads, trace):
    Path(trace, "settings").write_text(f"{seed} {time_limit} {threads} {os.environ['OMP_NUM_THREADS']}")
    return good(instance)


def overlap(instance, trace):
    """Fails if another call is under way."""
    Path(trace, "busy").touch(exist_ok=False)
    time.sleep(0.1)
    Path(trace, "busy").unlink()
    return good(instance)


_compiled = []


def slow_to_compile(instance):
    """Holds numba's compiler for longer than its timeout, on the first call only."""
    from numba.core.compiler_lock import global_compiler_lock

    if not _compiled:
        with global_compiler_lock:
            time.sleep(1.5)
        _compiled.append(True)
    return good(instance)


def spin(instance, rounds):
    sum(i * i for i in range(rounds))
    return good(instance)
