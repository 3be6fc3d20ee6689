"""Choosing between local processes and a Dask cluster."""

from contextlib import AbstractContextManager, closing

from planning.errors import InputError
from simcore.study.workers.local import LocalWorkers
from simcore.study.workers.pool import Workers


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
        return closing(LocalWorkers(shared, jobs))
    try:
        from simcore.study.workers.cluster import ClusterWorkers
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'faircoplan[cluster]'.") from None
    return closing(ClusterWorkers(shared, scheduler))
