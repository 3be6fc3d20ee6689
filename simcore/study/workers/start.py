"""What local processes and a Dask cluster have in common."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from planning.errors import InputError

Result = TypeVar("Result")


@dataclass(frozen=True)
class Failed:
    reason: str


class Workers(Protocol):
    def run(self, jobs: Sequence[Callable[[Any], Result]]) -> Iterator[tuple[int, Result | Failed]]:
        """Call each job with what the workers share. Yield its index and result as it finishes."""
        ...

    def close(self) -> None: ...


def check_workers(jobs: int | None, scheduler: str | None) -> None:
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs {jobs}: give 1 or more, or leave it out to use all cores.")
    if jobs is not None and scheduler is not None:
        raise InputError("--jobs counts local processes, so it has no effect with --scheduler.")


def start_workers(
    shared: object, jobs: int | None, scheduler: str | None
) -> AbstractContextManager[Workers]:
    check_workers(jobs, scheduler)
    if scheduler is None:
        from simcore.study.workers.local import LocalWorkers

        return closing(LocalWorkers(shared, jobs))
    try:
        from simcore.study.workers.cluster import ClusterWorkers
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'faircoplan[cluster]'.") from None
    return closing(ClusterWorkers(shared, scheduler))
