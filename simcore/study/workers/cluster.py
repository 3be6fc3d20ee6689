"""Workers on an existing Dask cluster."""

import logging
import pickle
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from distributed import Client, KilledWorker, as_completed
from distributed.comm.addressing import resolve_address
from distributed.utils import silence_logging_cmgr

from planning.errors import InputError
from simcore.study.workers.pool import Failed, Result


class ClusterWorkers:
    def __init__(self, shared: object, address: str) -> None:
        try:
            resolve_address(address)  # A client given a malformed one hangs for a minute at exit.
            self._client = Client(address, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"--scheduler {address}: {str(error).rstrip('.')}. "
                "Give the address that `dask scheduler` printed."
            ) from None
        if not self._client.nthreads():
            print(f"Waiting for workers to join {address}.", file=sys.stderr)
        # As a task and not scattered data, it can be made again when a worker that held it dies.
        self._shared = self._client.submit(pickle.loads, pickle.dumps(shared), pure=False)

    def run(self, jobs: Sequence[Callable[[Any], Result]]) -> Iterator[tuple[int, Result | Failed]]:
        pickled = [pickle.dumps(job) for job in jobs]
        futures = self._client.map(_simulate, pickled, shared=self._shared, pure=False)
        indices = {future.key: index for index, future in enumerate(futures)}
        for future in as_completed(futures, loop=self._client.loop):
            try:
                result = future.result()
            except KilledWorker:
                result = Failed("Every worker that tried it died.")
            except CancelledError:
                raise ConnectionError("The cluster was lost before the work was complete") from None
            except Exception as error:
                result = Failed(
                    f"A worker could not run it ({type(error).__name__}: {error}). "
                    "Install the same faircoplan on every worker."
                )
            future.release()
            yield indices[future.key], result

    def close(self) -> None:
        with silence_logging_cmgr(logging.CRITICAL):  # A lost scheduler would log a traceback.
            self._client.close()


def _simulate(pickled_job: bytes, shared: object) -> object:
    return pickle.loads(pickled_job)(shared)
