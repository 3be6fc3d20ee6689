"""A day's restrictions, and what is known of them at each step."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from demand.schedule import Schedule
from planning.sky.airspace import FOREVER, Restriction
from simcore.day.clock import steps_within
from simcore.inputs.loading import Inputs
from simcore.scenario.keys import Scenario
from simcore.scenario.streams import Source, Streams


@dataclass(frozen=True)
class Restrictions:
    """Those that `held`, and those that were announced but `lifted`, each with when it was.

    One that a change lifts while it is in force has a part in each.
    """

    held: tuple[Restriction, ...]
    lifted: tuple[tuple[Restriction, int], ...] = ()

    @property
    def news_steps(self) -> list[int]:
        """The steps at which what is known changes."""
        steps = {cap.known_step for cap in self.held}
        steps.update(step for cap, lifted in self.lifted for step in (cap.known_step, lifted))
        return sorted(steps - {-FOREVER})

    def known_at(self, step: int) -> list[Restriction]:
        known = [cap for cap in self.held if cap.known_step <= step]
        for cap, lifted in self.lifted:
            if cap.known_step <= step < lifted:
                # Its two parts are joined again, as the seam would count as a change.
                if (first := _part_before(cap, lifted, known)) is not None:
                    known.remove(first)
                known.append(replace(cap, first_step=(first or cap).first_step))
        return known

    def changed(
        self, step: int, before: Sequence[Restriction], after: Sequence[Restriction]
    ) -> "Restrictions":
        """With the scenario's list replaced at this step. Nothing changes ahead of it."""
        old, new = (Counter(_from(step, caps)) for caps in (before, after))
        going, held, lifted = old - new, list[Restriction](), list(self.lifted)
        for cap in self.held:
            if not (rest := _from(step, [cap])) or not going[rest[0]]:
                held.append(cap)
                continue
            going[rest[0]] -= 1
            if cap.first_step < step:
                held.append(replace(cap, last_step=step - 1))
            if cap.known_step < step:
                lifted.append((replace(rest[0], known_step=cap.known_step), step))
        return Restrictions((*held, *(new - old).elements()), tuple(lifted))


def _from(step: int, caps: Sequence[Restriction]) -> list[Restriction]:
    """What is left of each at this step, as if it were first heard of no sooner."""
    return [
        replace(cap, first_step=max(cap.first_step, step), known_step=max(cap.known_step, step))
        for cap in caps
        if cap.last_step >= step
    ]


def _part_before(rest: Restriction, step: int, caps: Sequence[Restriction]) -> Restriction | None:
    ending = replace(rest, last_step=step - 1)
    return next((cap for cap in caps if replace(cap, first_step=step) == ending), None)


def random_closures(scenario: Scenario, inputs: Inputs, streams: Streams) -> list[Restriction]:
    """A Poisson process over the time of the demand. Each shuts from the next step on.

    It runs from a schedule's own beginning, so a later start meets the same closures.
    """
    settings, requests, airspace = scenario.disruptions, inputs.requests, inputs.airspace
    window, span = requests.window, isinstance(requests, Schedule) and requests.span
    random, closures = streams.generator(Source.CLOSURES), []
    time = min(window.begin, span[0]) if span else window.begin
    step_minutes = scenario.step_minutes
    while rate := settings.closures_per_hour:
        time += random.exponential(60 / rate / step_minutes)
        if time >= window.end:
            break
        port = airspace.sector_count + int(random.integers(len(airspace.vertiports)))
        first = math.ceil(time)
        steps = max(1, steps_within(settings.closure_minutes, random.random(), step_minutes))
        if time >= window.begin:
            closures.append(Restriction(port, first, first + steps - 1, 0, known_step=first))
    return closures
