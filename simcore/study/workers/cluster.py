"""Workers on an existing Dask cluster."""

import logging
import pickle
import sys
import threading
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any
from uuid import uuid4

from distributed import Client, KilledWorker, get_client
from distributed.comm.addressing import resolve_address
from distributed.utils import silence_logging_cmgr

from planning.errors import InputError
from simcore.study.workers.pool import Failed, Result
from simcore.study.workers.process import Worker
from simcore.study.workers.seats import after_a_long_wait, then_giving_the_seat_back

_WORKERS_DIED = Failed("Every worker that tried it died.")
_SECONDS_BETWEEN_LOOKS = 2
# A job that is lost this often before it starts is killing workers as they load it.
_MOST_LOSSES = 10
# Dask's own process may be the user's, or one that may have no children. So each of its threads
# hands its days to a worker of ours.
_thread = threading.local()


class ClusterWorkers:
    def __init__(self, shared: object, address: str, seats: int | None) -> None:
        try:
            resolve_address(address)  # A client given a malformed one hangs for a minute at exit.
            self._client = Client(address, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"--scheduler {address}: {str(error).rstrip('.')}. "
                "Give the address that `dask scheduler` printed."
            ) from None
        self._address, self._seats = address, seats
        self._pickled_shared = pickle.dumps(shared)
        self._shared: Any = None
        self._gone_when_told: int | None = None
        self._look_for_workers()

    def run(self, jobs: Sequence[Callable[[Any], Result]]) -> Iterator[tuple[int, Result | Failed]]:
        waiting, batch = deque(range(len(jobs))), uuid4().hex
        running: dict[Any, int] = {}
        finished: SimpleQueue[Any] = SimpleQueue()
        losses: Counter[int] = Counter()
        refused = set[int]()
        while waiting or running:
            while waiting and len(running) < (self._seats or len(jobs)):
                index = waiting.popleft()
                job = partial(after_a_long_wait, jobs[index]) if index in refused else jobs[index]
                job = partial(then_giving_the_seat_back, job) if self._seats else job
                future = self._submit(job, f"{batch}-{index}", priority=-index)
                running[future] = index
                future.add_done_callback(finished.put)
            try:
                future = finished.get(timeout=_SECONDS_BETWEEN_LOOKS)
            except Empty:
                self._look_for_workers()
                continue
            index, result = running.pop(future), _result(future)
            if result is _WORKERS_DIED:
                # Dask blames every job that a dead worker held, even one that was only queued.
                losses[index] += 1
                starts = len(self._client.get_events(f"{batch}-{index}"))
                if starts < 2 and losses[index] < _MOST_LOSSES:
                    waiting.append(index)
                    continue
            if isinstance(result, Failed) and result.lacked_seat and index not in refused:
                refused.add(index)
                waiting.appendleft(index)
                continue
            yield index, result

    def _submit(self, job: object, name: str, priority: int) -> Any:
        if self._shared is None or self._shared.status == "error":
            # As a task and not scattered data, it is made again when a worker that held it dies.
            self._shared = self._client.submit(bytes, self._pickled_shared, pure=False)
        return self._client.submit(
            _simulate, pickle.dumps(job), self._shared, name, priority=priority, pure=False
        )

    def _look_for_workers(self) -> None:
        """Speak again whenever workers have come and gone, which can happen between two looks."""
        try:
            is_empty = not self._client.nthreads()
            gone = sum(
                event.get("action") == "remove-worker"
                for _, event in self._client.get_events("all")
            )
        except (OSError, AttributeError):  # A client that is reconnecting has no scheduler.
            return
        if is_empty and gone != self._gone_when_told:
            self._gone_when_told = gone
            print(
                f"The cluster has no workers{' left' * bool(gone)}. Waiting for "
                f"workers to join {self._address}: start some, or stop and leave out --scheduler.",
                file=sys.stderr,
                flush=True,
            )

    def close(self) -> None:
        with silence_logging_cmgr(logging.CRITICAL):  # A lost scheduler would log a traceback.
            self._client.close()


def _result(future: Any) -> Any:
    try:
        return future.result()
    except KilledWorker:
        return _WORKERS_DIED
    except CancelledError:
        raise ConnectionError("The cluster was lost before the work was complete") from None
    except Exception as error:
        return Failed.to_run(error)
    finally:
        future.release()


def _simulate(job: bytes, shared: bytes, name: str) -> object:
    get_client().log_event(name, "started")
    if not hasattr(_thread, "worker"):
        _thread.worker = Worker()
    return _thread.worker.call(job, shared)
