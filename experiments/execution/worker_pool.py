"""The workers of one machine, shared between threads without overbooking the cores."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from experiments.execution.supervisor import Worker
from experiments.execution.task import Reply, Task


class WorkerPool:
    """Runs tasks whose threads add up to at most `cores`, on workers that are reused while healthy."""

    def __init__(self, cores: float) -> None:
        self.cores = self.free = cores
        self.idle: list[Worker] = []
        self.stop = threading.Event()
        self.queue = threading.Lock()
        self.changed = threading.Condition()

    def run(self, task: Task) -> Reply:
        with self._reserved(min(task.limits.threads, self.cores)):
            worker = self._take(task.limits.threads)
            try:
                return worker.run(task, self.stop)
            finally:
                self._give_back(worker)

    @contextmanager
    def _reserved(self, cores: float) -> Iterator[None]:
        # One task at a time waits for cores, so that small ones cannot starve a large one.
        with self.queue, self.changed:
            self.changed.wait_for(lambda: self.free >= cores)
            self.free -= cores
        try:
            yield
        finally:
            with self.changed:
                self.free += cores
                self.changed.notify_all()

    def _take(self, threads: int) -> Worker:
        with self.changed:
            for worker in reversed(self.idle):
                if worker.threads == threads and worker.alive():
                    self.idle.remove(worker)
                    return worker
        return Worker(threads)

    def _give_back(self, worker: Worker) -> None:
        with self.changed:
            if worker.healthy and not self.stop.is_set():
                self.idle.append(worker)
                return
        worker.close()

    def close(self) -> None:
        """End the idle workers now, and the busy ones within moments."""
        with self.changed:
            self.stop.set()
            idle, self.idle = self.idle, []
        for worker in idle:
            worker.close()
