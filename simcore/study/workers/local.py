"""Worker processes on this machine.

The standard library's pools either hang or give up every job when one process dies, and cannot say
whose job it was. This module imports no numerical library, so that a worker can limit its threads
before they load.
"""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait
from types import ModuleType
from typing import Any

from simcore.study.workers.pool import Failed, Result

_SECONDS_TO_FREE_A_SEAT = 2
_THREAD_LIMITS = (
    "POLARS_MAX_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
)


class LocalWorkers:
    def __init__(self, shared: object, count: int) -> None:
        self._shared = pickle.dumps(shared)
        self._count = count
        self._idle: list[_Worker] = []
        self._busy: dict[_Worker, int] = {}

    def run(self, jobs: Sequence[Callable[[Any], Result]]) -> Iterator[tuple[int, Result | Failed]]:
        waiting, retried = deque(range(len(jobs))), set()
        while waiting or self._busy:
            self._hand_out(waiting, jobs)
            ready = wait([worker.pipe for worker in self._busy])
            for worker in [worker for worker in self._busy if worker.pipe in ready]:
                index = self._busy[worker]
                try:
                    result = worker.pipe.recv()
                except (EOFError, OSError):
                    del self._busy[worker]
                    status = worker.stop()
                    if index in retried:
                        yield index, Failed(f"Its worker died twice, with exit status {status}.")
                    else:
                        retried.add(index)
                        waiting.appendleft(index)
                else:
                    del self._busy[worker]
                    self._idle.append(worker)
                    if isinstance(result, Failed) and result.lacked_seat and self._count > 1:
                        self._count -= 1  # Someone else has taken one of the licence's seats.
                        waiting.appendleft(index)
                    else:
                        yield index, result

    def close(self) -> None:
        for worker in self._busy:
            worker.interrupt()
        deadline = time.monotonic() + _SECONDS_TO_FREE_A_SEAT
        for worker in self._busy:
            wait([worker.pipe], timeout=max(0, deadline - time.monotonic()))
        for worker in [*self._idle, *self._busy]:
            worker.stop()

    def _hand_out(self, waiting: deque[int], jobs: Sequence[object]) -> None:
        wanted = max(0, min(len(waiting), self._count - len(self._busy)))
        # All start before any is sent its share, so that they load their libraries together.
        new = [_Worker() for _ in range(wanted - len(self._idle))]
        self._idle += new
        for worker in new:
            worker.send(self._shared)
        for _ in range(wanted):
            worker, index = self._idle.pop(), waiting.popleft()
            self._busy[worker] = index
            worker.send(pickle.dumps(jobs[index]))


class _Worker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")  # Polars can hang after a fork.
        self.pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs,), daemon=True)
        with _main_hidden(), _interrupts_ignored():
            self._process.start()
        theirs.close()

    def send(self, message: bytes) -> None:
        with suppress(OSError):  # A dead worker is noticed when its answer is read.
            self.pipe.send_bytes(message)

    def interrupt(self) -> None:
        """A worker that is killed outright leaves its licence seat taken for minutes."""
        self._process.terminate()

    def stop(self) -> int | None:
        self._process.kill()
        self._process.join()
        self.pipe.close()
        return self._process.exitcode


def _serve(pipe: Connection) -> None:
    os.environ.update(dict.fromkeys(_THREAD_LIMITS, "1"))
    os.dup2(2, 1)  # What solvers and plug-ins print must not mix with the results.
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with suppress(EOFError, ConnectionError, KeyboardInterrupt):
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        shared = pipe.recv()
        while True:
            pipe.send(pipe.recv()(shared))


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        signal.raise_signal(signal.SIGTERM)
        time.sleep(_SECONDS_TO_FREE_A_SEAT)
        os._exit(1)


@contextmanager
def _main_hidden() -> Iterator[None]:
    """A spawned process would run the user's script again. Its classes travel by value instead."""
    main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


@contextmanager
def _interrupts_ignored() -> Iterator[None]:
    """A process started in here ignores Ctrl-C for good, and leaves it to its parent."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def cores() -> int:
    """The cores that this process may use, which on a shared machine are fewer than it has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
