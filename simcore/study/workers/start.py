"""Choosing between local processes and a Dask cluster."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, closing

from planning.errors import InputError
from planning.milp import gurobi
from simcore.study.workers.local import LocalWorkers, cores
from simcore.study.workers.pool import Workers

# A licence with this many seats is taken to have enough for any cluster.
_MOST_SEATS_COUNTED = 64


def check_workers(jobs: int | None, scheduler: str | None) -> None:
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs {jobs}: give 1 or more, or leave it out to use all cores.")
    if jobs is not None and scheduler is not None:
        raise InputError("--jobs counts local processes, so it has no effect with --scheduler.")


def start_workers(
    shared: object,
    jobs: int | None,
    scheduler: str | None,
    solvers: Iterable[str],
    tell: Callable[[str], None],
) -> AbstractContextManager[Workers]:
    """No more days run at once than the licence of any of `solvers` has seats for."""
    check_workers(jobs, scheduler)
    gurobi.release()
    wanted, seats = _MOST_SEATS_COUNTED if scheduler else jobs or cores(), None
    needs_seats = any(solver.startswith("Gurobi") for solver in solvers)
    if needs_seats and (free := gurobi.free_seats(wanted)) < wanted:
        seats = max(free, 1)
        tell(
            f"Free seats of the Gurobi licence: {free}. So days run {seats} at a time. "
            "With planner.solver=highs they would use every worker."
        )
    if scheduler is None:
        return closing(LocalWorkers(shared, seats or wanted))
    try:
        from simcore.study.workers.cluster import ClusterWorkers
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'faircoplan[cluster]'.") from None
    return closing(ClusterWorkers(shared, scheduler, seats))
