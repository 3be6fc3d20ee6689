"""One worker: a fresh Python that does the jobs which it reads from its standard input.

`multiprocessing` would run the user's script again, settle how the script's own processes start,
and leave a plug-in's processes behind. A worker leads a process group, and ends with all of it.
This module imports no numerical library.
"""

import gc
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import traceback
import warnings
import weakref
from contextlib import suppress
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, BinaryIO

from simcore.paths import HOME
from simcore.study.workers.pool import Failed

SECONDS_TO_FREE_A_SEAT = 2
# A cluster's workers outlive a study, and must not keep their seats for ever.
_SECONDS_IDLE_WITH_A_SEAT = 30

_THREAD_LIMITS = (
    "POLARS_MAX_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
)
_START = f"import sys; sys.path.insert(0, sys.argv[1]); import {__name__} as it; it.serve()"
_READY = b"faircoplan's worker is ready\n"

_is_worker = False


class Worker:
    """Its process starts with the first job, and again after it has died."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._shared: bytes | None = None
        self._is_dismissed = False
        self._starting = threading.Lock()

    def call(self, job: bytes, shared: bytes) -> Any:
        """Call a pickled job with what the jobs share. If the process dies, try once more."""
        status = None
        for _ in range(2):
            with self._starting:
                if self._is_dismissed:
                    break
                if is_new := self._process is None:
                    self._process, self._shared = _start(), None
                    self._end = weakref.finalize(self, _end, self._process, os.getpid())
            try:
                return self._ask(job, shared, is_new)
            except (EOFError, OSError, ValueError, pickle.UnpicklingError):
                status = self.stop()
        return Failed(f"Its worker died twice, with exit status {status}.")

    def dismiss(self) -> None:
        """Ask it to end. A worker that is killed outright keeps its licence seat for minutes."""
        with self._starting:
            self._is_dismissed = True
            if self._process:
                self._process.terminate()

    def wait(self, seconds: float) -> None:
        """Give it so long to end, once it has been dismissed."""
        with suppress(subprocess.TimeoutExpired):
            if process := self._process:
                process.wait(seconds)

    def stop(self) -> int | None:
        """Kill the process with all that it started, and give its exit status."""
        with self._starting:
            process, self._process = self._process, None
        return self._end() if process else None

    def _ask(self, job: bytes, shared: bytes, is_new: bool) -> Any:
        if not ((process := self._process) and process.stdin and process.stdout):
            raise EOFError
        # Python may print as it starts.
        if is_new and not any(line.endswith(_READY) for line in process.stdout):
            raise EOFError
        place = Path.cwd(), sys.path, sys.argv, multiprocessing.get_start_method(allow_none=True)
        pickle.dump((place, None if shared == self._shared else shared, job), process.stdin)
        process.stdin.flush()
        self._shared = shared
        return pickle.load(process.stdout)


def is_worker_importing() -> bool:
    """Whether this is a worker in the midst of an import."""
    files = (frame.f_code.co_filename for frame, _ in traceback.walk_stack(sys._getframe()))
    return _is_worker and any(file.startswith("<frozen importlib") for file in files)


def serve() -> None:
    global _is_worker
    _is_worker = True
    warnings.filterwarnings("ignore", "SciPy .* private HiGHS binding")  # The parent has said so.
    gc.set_threshold(20_000)  # A day makes many objects, and few cycles among them.
    jobs, results = _take_pipes()
    waiting: SimpleQueue[Any] = SimpleQueue()
    with suppress(KeyboardInterrupt, BrokenPipeError):
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        threading.Thread(target=_listen, args=(jobs, waiting), daemon=True).start()
        answer, shared = _READY, None
        while True:
            results.write(answer)
            results.flush()
            (folder, sys.path[:], sys.argv, start_method), news, job = _next_of(waiting)
            os.chdir(folder)
            multiprocessing.set_start_method(start_method, force=True)
            try:
                shared = pickle.loads(news) if news else shared
                answer = pickle.dumps(pickle.loads(job)(shared))
            except Exception as error:
                answer = pickle.dumps(Failed.to_run(error))
            sys.stdout.flush()
    try:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        _free_seat()
    finally:
        _kill_own_group()


def _next_of(waiting: SimpleQueue[Any]) -> Any:
    with suppress(Empty):
        return waiting.get(timeout=_SECONDS_IDLE_WITH_A_SEAT)
    _free_seat()
    return waiting.get()


def _free_seat() -> None:
    if seat := sys.modules.get("planning.milp.seat"):
        seat.release()


def _start() -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _START, str(HOME)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | dict.fromkeys(_THREAD_LIMITS, "1"),
        # In a group of its own, it also leaves Ctrl-C to its parent.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def _end(process: "subprocess.Popen[bytes]", parent: int) -> int | None:
    if os.getpid() != parent:  # A fork of the parent is ending, and not the parent.
        return None
    with suppress(OSError, AttributeError):  # Windows has no groups to kill.
        os.killpg(process.pid, signal.SIGKILL)
    with suppress(OSError), process:
        process.kill()
    return process.wait()


def _take_pipes() -> tuple[BinaryIO, BinaryIO]:
    """What solvers and plug-ins read or print must not mix with the jobs and the results."""
    jobs, results, nothing = os.dup(0), os.dup(1), os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(2, 1)
    if hasattr(os, "register_at_fork"):
        # A plug-in's fork that kept a pipe open would hide this worker's death.
        for pipe in (jobs, results):
            os.register_at_fork(after_in_child=partial(os.dup2, nothing, pipe))
        os.register_at_fork(after_in_child=partial(signal.signal, signal.SIGTERM, signal.SIG_DFL))
    return os.fdopen(jobs, "rb"), os.fdopen(results, "wb")


def _listen(jobs: BinaryIO, waiting: SimpleQueue[Any]) -> None:
    """The pipe ends when the parent does, however it is killed."""
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            waiting.put(pickle.load(jobs))
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(SECONDS_TO_FREE_A_SEAT)
    _kill_own_group()


def _kill_own_group() -> None:
    with suppress(AttributeError):
        os.killpg(0, signal.SIGKILL)
    os._exit(1)
