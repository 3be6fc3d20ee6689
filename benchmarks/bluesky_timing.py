"""Fly an exported scenario in BlueSky, and measure how closely its aircraft keep our times.

BlueSky is no dependency of faircoplan, so run this in an environment that has
`bluesky-simulator`:  python benchmarks/bluesky_timing.py FILE.scn
"""

import argparse
import math
import tempfile
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import bluesky as bs
import numpy as np

METRES_IN_A_DEGREE = 111_195
# A route may pass one place twice, so each waypoint is watched only around its own time.
WATCH_SECONDS = 100


@dataclass
class Waypoint:
    """A place and its planned time, and the closest that its aircraft has come to it."""

    lat: float
    lon: float
    due: float = math.nan
    miss_metres: float = math.inf
    late_seconds: float = math.nan

    def observe(self, lat: float, lon: float, now: float) -> None:
        east = (lon - self.lon) * math.cos(math.radians(lat))
        metres = math.hypot(lat - self.lat, east) * METRES_IN_A_DEGREE
        if metres < self.miss_metres:
            self.miss_metres, self.late_seconds = metres, now - self.due


def seconds(timestamp: str) -> float:
    hours, minutes, rest = map(float, timestamp.split(":"))
    return hours * 3600 + minutes * 60 + rest


def read_routes(scenario: Path) -> dict[str, list[Waypoint]]:
    routes = defaultdict(list)
    for line in scenario.read_text().splitlines():
        command, _, arguments = line.partition(">")[2].partition(" ")
        callsign, *values = arguments.split(",")
        if command == "ADDWPT" and len(values) == 2:
            routes[callsign].append(Waypoint(*map(float, values)))
        elif command == "RTA":
            routes[callsign][int(values[0].removeprefix(callsign)) - 1].due = seconds(values[1])
    return routes


def fly(scenario: Path, routes: dict[str, list[Waypoint]], time_step: float) -> None:
    bs.stack.stack(f"IC {scenario.resolve()}")
    bs.sim.step()
    bs.stack.stack(f"DT {time_step}")
    end = max(route[-1].due for route in routes.values()) + WATCH_SECONDS
    while bs.sim.simt < end:
        bs.sim.step()
        now = bs.sim.simt
        for callsign, lat, lon in zip(bs.traf.id, bs.traf.lat, bs.traf.lon, strict=True):
            for waypoint in routes[callsign]:
                if abs(now - waypoint.due) < WATCH_SECONDS:
                    waypoint.observe(lat, lon, now)


def report(label: str, waypoints: list[Waypoint]) -> None:
    errors = np.abs([waypoint.late_seconds for waypoint in waypoints])
    median, tail, worst = np.percentile(errors, [50, 95, 100])
    miss = max(waypoint.miss_metres for waypoint in waypoints)
    print(
        f"{len(waypoints):,} {label}: off by {median:.1f} s at the median, {tail:.1f} s at the "
        f"95th percentile and {worst:.1f} s at worst. All passed within {miss:.0f} m."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", type=Path)
    parser.add_argument("--dt", type=float, default=0.5, help="BlueSky's time step, in seconds")
    args = parser.parse_args()
    routes = read_routes(args.scenario)
    with tempfile.TemporaryDirectory() as workdir:
        bs.init(mode="sim", detached=True, workdir=Path(workdir))
        fly(args.scenario, routes, args.dt)
    report("arrivals", [route[-1] for route in routes.values()])
    report("other waypoints", [waypoint for route in routes.values() for waypoint in route[:-1]])
    print(f"{bs.traf.ntraf} aircraft were left in the air.")


if __name__ == "__main__":
    main()
