"""Workers on this machine."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor
from queue import LifoQueue

import cloudpickle

from fdibench.studies.workers.protocol import Cancel, Ending, Job, Limits, Report
from fdibench.studies.workers.worker import Worker

MOST_JOBS_BY_DEFAULT = 8


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def default_jobs() -> int:
    return min(usable_cores(), MOST_JOBS_BY_DEFAULT)


class LocalPool:
    """Up to ``capacity`` workers, each started when it is first needed and watched by a thread."""

    def __init__(self, setup: Job, capacity: int) -> None:
        self.capacity = capacity
        self._closed = threading.Event()
        self._threads = ThreadPoolExecutor(capacity, "fdibench-worker")
        self._idle: LifoQueue[Worker] = LifoQueue()
        pickled = cloudpickle.dumps(setup)
        for _ in range(capacity):
            self._idle.put(Worker(pickled, capacity))

    def submit(self, job: Job, limits: Limits, report: Report) -> Cancel:
        pickled, dropped = cloudpickle.dumps(job), threading.Event()

        def watch() -> Ending:
            worker = self._idle.get()
            try:
                return worker.run(
                    pickled, limits, lambda: dropped.is_set() or self._closed.is_set()
                )
            finally:
                self._idle.put(worker)

        future = self._threads.submit(watch)
        future.add_done_callback(lambda done: report(done.exception() or done.result()))
        return dropped.set

    def close(self) -> None:
        self._closed.set()
        self._threads.shutdown()
        while not self._idle.empty():
            self._idle.get().close()
