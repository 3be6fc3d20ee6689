"""From the scenario's keys to an airspace and the requests that will fly in it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from demand.settings import AirspaceSettings, DemandSettings
from demand.trips import Trip
from planning.airspace import Airspace, Vertiport

HUBS = {"Hub NW": (5, 5), "Hub NE": (5, 9), "Hub SW": (9, 5), "Hub SE": (9, 9)}
STOPS = {"NW": (1, 1), "N": (1, 7), "NE": (1, 13), "W": (7, 1), "E": (7, 13)}
STOPS |= {"SW": (13, 1), "S": (13, 7), "SE": (13, 13)}


@dataclass(frozen=True)
class Inputs:
    """Everything that a simulated day starts from, except its random numbers."""

    airspace: Airspace
    hours: float
    end_step: int
    per_step: float
    steps: float
    first_step: int = 0
    start: str | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    skipped_rows: int = 0
    coordinates: dict[int, tuple[float, float]] | None = None

    def sources(self, stream: Callable[[int], np.random.Generator]) -> list[list[Trip]]:
        """One time-ordered list of trips for each source of requests."""
        ports = [self.airspace.vertiport(port.name) for port in self.airspace.vertiports]
        sources = []
        for index, origin in enumerate(ports[: len(HUBS)]):
            rng = stream(index)
            times = np.sort(rng.uniform(0, self.steps, rng.poisson(self.per_step * self.steps)))
            ends = rng.choice([port for port in ports if port != origin], len(times))
            pairs = zip(times.tolist(), ends.tolist(), strict=True)
            sources.append([Trip(time, origin, end, math.ceil(time) + 1) for time, end in pairs])
        return sources


def load_inputs(
    airspace: AirspaceSettings, demand: DemandSettings, *, step_minutes: float, hours: float | None
) -> Inputs:
    ports = [Vertiport(name, *cell, 12, 12, hub=True) for name, cell in HUBS.items()]
    ports += [Vertiport(f"Stop {name}", *cell, 5, 5) for name, cell in STOPS.items()]
    space = Airspace(
        airspace.rows or 15,
        airspace.cols or 15,
        ports,
        neighbours=airspace.neighbours,
        terminal_capacity=airspace.terminal_capacity,
        enroute_capacity=airspace.enroute_capacity,
        overflight=bool(airspace.overflight),
    )
    hours = 4.0 if hours is None else hours
    steps = hours * 60 / step_minutes
    return Inputs(space, hours, math.ceil(steps), demand.rate * step_minutes / 60, steps)
