"""Workers on this machine.

The standard library's process pools either hang or give up every job when one process dies, and
cannot say whose job it was.
"""

import os
import pickle
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from functools import partial
from time import monotonic
from typing import Any

from planning.milp.seat import LONG_WAIT
from simcore.study.workers.pool import Failed, Result
from simcore.study.workers.process import SECONDS_TO_FREE_A_SEAT, Worker
from simcore.study.workers.seats import after_a_long_wait

# Once Polars is imported, Ctrl-C no longer ends a wait that has no time limit.
_SECONDS_BETWEEN_LOOKS = 0.5


class LocalWorkers:
    def __init__(self, shared: object, count: int) -> None:
        self._shared = pickle.dumps(shared)
        self._count = count
        self._threads = ThreadPoolExecutor(count)  # Each waits for one worker's answer.
        self._workers = [Worker() for _ in range(count)]
        self._idle = self._workers.copy()
        self._busy: dict[Future[Any], tuple[Worker, int]] = {}
        self._refused_at: list[float] = []

    @property
    def _seats(self) -> int:
        """Each refusal means that someone else has taken one of the licence's seats, for now."""
        lost = sum(monotonic() - time < LONG_WAIT for time in self._refused_at[-self._count :])
        return max(1, self._count - lost)

    def run(self, jobs: Sequence[Callable[[Any], Result]]) -> Iterator[tuple[int, Result | Failed]]:
        waiting: deque[tuple[int, object]] = deque(enumerate(jobs))
        has_waited = set[int]()
        while waiting or self._busy:
            while waiting and len(self._busy) < self._seats:
                worker, (index, job) = self._idle.pop(), waiting.popleft()
                call = self._threads.submit(worker.call, pickle.dumps(job), self._shared)
                self._busy[call] = worker, index
            for call in wait(self._busy, _SECONDS_BETWEEN_LOOKS, FIRST_COMPLETED).done:
                (worker, index), result = self._busy.pop(call), call.result()
                if not (isinstance(result, Failed) and result.lacked_seat) or index in has_waited:
                    self._idle.append(worker)
                    yield index, result
                elif self._seats > 1:
                    self._refused_at.append(monotonic())
                    self._idle.insert(0, worker)
                    waiting.appendleft((index, jobs[index]))
                else:
                    has_waited.add(index)
                    self._idle.append(worker)
                    waiting.appendleft((index, partial(after_a_long_wait, jobs[index])))

    def close(self) -> None:
        try:
            for worker in self._workers:
                worker.dismiss()
            deadline = monotonic() + SECONDS_TO_FREE_A_SEAT
            for worker in self._workers:
                worker.wait(deadline - monotonic())
        finally:
            for worker in self._workers:
                worker.stop()
            self._threads.shutdown()


def cores() -> int:
    """The cores that this process may use, which on a shared machine are fewer than it has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
