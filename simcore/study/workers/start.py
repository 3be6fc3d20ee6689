"""Choosing between local processes and a Dask cluster."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager

from planning.errors import InputError
from planning.milp import seat
from simcore.study.workers.bundle import Bundle
from simcore.study.workers.local import LocalWorkers, cores
from simcore.study.workers.pool import Failed, Workers
from simcore.study.workers.process import is_worker_importing

# A licence with this many seats is taken to have enough for any cluster.
_MOST_SEATS_COUNTED = 64


def check_workers(jobs: int | None, scheduler: str | None) -> None:
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs {jobs}: give 1 or more, or leave it out to use all cores.")
    if jobs is not None and scheduler is not None:
        raise InputError("--jobs counts local processes, so it has no effect with --scheduler.")


@contextmanager
def start_workers(
    bundle: Bundle,
    jobs: int | None,
    scheduler: str | None,
    solvers: Iterable[str],
    tell: Callable[[str], None],
) -> Iterator[Workers]:
    """Refuses code that cannot reach the workers, and warns of settings that do not."""
    check_workers(jobs, scheduler)
    if is_worker_importing():
        raise InputError(
            "A worker imported a module that starts workers itself. Put that call under "
            '`if __name__ == "__main__":`, or move the plug-in into a file of its own.'
        )
    wanted = _MOST_SEATS_COUNTED if scheduler else jobs or cores()
    seats = _seats(wanted, solvers, tell)
    # A cluster may have no workers yet, so a worker on this machine tries the bundle for it.
    with closing(LocalWorkers(bundle, 1 if scheduler else seats or wanted)) as local:
        for _, outcome in local.run([Bundle.trial] if bundle.needs_trial else []):
            if isinstance(outcome, Failed):
                raise InputError(outcome.reason)
            bundle.warnings = outcome
            for warning in outcome:
                warnings.warn(warning, stacklevel=2)
        if scheduler is None:
            yield local
            return
    try:
        from simcore.study.workers.cluster import ClusterWorkers
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'faircoplan[cluster]'.") from None
    with closing(ClusterWorkers(bundle, scheduler, seats)) as cluster:
        yield cluster


def _seats(wanted: int, solvers: Iterable[str], tell: Callable[[str], None]) -> int | None:
    """How many days the licence of any of `solvers` lets run at once, if fewer than wanted."""
    seat.release()
    seats = None
    needs_seats = any(solver.startswith("Gurobi") for solver in solvers)
    if needs_seats and (free := seat.free_seats(wanted)) < wanted:
        seats = max(free, 1)
        tell(
            f"Free seats of the Gurobi licence: {free}. So days run {seats} at a time. "
            "With planner.solver=highs they would use every worker."
        )
    return seats
