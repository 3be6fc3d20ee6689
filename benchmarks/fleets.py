"""Dispatchers and their cost, with 1.3 times each day's least fleet.

python -m benchmarks.fleets [SCENARIO] [--set KEY=VALUE] [--days N]
python -m benchmarks.fleets --large HOURS       2,000 aircraft in ten copies of the default layout
"""

import argparse
import os
import tempfile
from pathlib import Path
from typing import Any

import polars as pl

from benchmarks.scaling import large_region, peak_megabytes
from faircoplan import least_fleet, load_scenario, simulate, summarise
from simcore.scenario.loading import parse_assignments

MEASURES = ("share_served", "mean_passenger_wait", "share_empty", "mean_tdc_total")


def measured_day(file: Path | None, keys: dict[str, Any]) -> pl.DataFrame:
    run = simulate(load_scenario(file, keys))
    return summarise(run).select(
        *MEASURES,
        "cpu_seconds",
        aircraft=run.aircraft.height,
        passengers=run.passengers.height,
        ms_a_flight=1000 * pl.col("cpu_seconds") / run.flights["departure"].count(),
    )


def compare(file: Path | None, keys: dict[str, Any], days: int) -> pl.DataFrame:
    rows = []
    for replication in range(days):
        day = keys | {"replication": replication}
        aircraft = round(1.3 * least_fleet(load_scenario(file, day)))
        for name in ("none", "on-call", "ahead"):
            fleet = {} if name == "none" else {"fleet.aircraft": aircraft, "fleet.dispatcher": name}
            rows.append(measured_day(file, day | fleet).with_columns(dispatcher=pl.lit(name)))
    error = pl.col("mean_passenger_wait").std() / days**0.5
    by_dispatcher = pl.concat(rows).group_by("dispatcher", maintain_order=True)
    return by_dispatcher.agg(pl.all().mean(), standard_error_of_wait=error)


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("scenario", nargs="?", type=Path)
    parser.add_argument("--set", action="append", default=[])
    parser.add_argument("--days", type=int, default=10)
    parser.add_argument("--large", type=float)
    args = parser.parse_args()
    keys = parse_assignments(args.set)
    if args.large:
        with tempfile.TemporaryDirectory() as folder:
            keys |= large_region(Path(folder)) | {"hours": args.large, "fleet.aircraft": 2000}
            table = measured_day(None, keys).with_columns(peak_mb=peak_megabytes(os.getpid()))
    else:
        table = compare(args.scenario, keys, args.days)
    print(table.write_csv(float_precision=3))


if __name__ == "__main__":
    main()
