"""Re-checking a run from its tables alone, with none of the simulator's code."""

import polars as pl

from analysis.checks import (
    accounts,
    derived,
    holdups,
    plans,
    rounds,
    settings,
    surprises,
    tracks,
    true_times,
)
from analysis.checks.fleet import aircraft, fleet_sizes, ground, loads, owners, passengers
from analysis.saved.run import Run

_EXAMPLES = 3


def verify(run: Run) -> list[str]:
    """What is wrong with the run, one line for each kind of fault. Empty if it is sound."""
    # The later checks rely on tables that are whole, with keys that are unique.
    if problems := [_describe(*fault) for fault in accounts.table_faults(run) if fault[1].height]:
        return problems
    checks = [
        accounts,
        plans,
        true_times,
        rounds,
        settings,
        surprises,
        holdups,
        derived,
        owners,
        tracks,
    ]
    if run.has_fleet and fleet_sizes(run):
        checks += [aircraft, passengers, loads, ground]
    faults = (fault for check in checks for fault in check.faults(run))
    return [_describe(rule, rows) for rule, rows in faults if rows.height]


def _describe(rule: str, rows: pl.DataFrame) -> str:
    shown = rows.sort(rows.columns).head(_EXAMPLES).iter_rows(named=True)
    examples = "; ".join(", ".join(f"{key} {value}" for key, value in row.items()) for row in shown)
    more = f"; and {rows.height - _EXAMPLES:,} more" if rows.height > _EXAMPLES else ""
    return f"{rule}: {examples}{more}"
