"""The delay that the provider's decisions have cost each group, carried from round to round.

A group that has borne more than the others gets a greater weight in the rounds that follow.
docs/reference/fairness.md gives the rules and the formula.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Container, Hashable, Sequence
from operator import attrgetter
from statistics import fmean
from typing import Literal

from planning.rounds.record import Attempt, RoundRecord
from planning.routing.graph import FlightGraph
from planning.routing.paths import cheapest_plan
from planning.sky.airspace import Airspace
from planning.sky.cost import WEIGHT_UNITS, DelayCost
from planning.sky.flights import Request

Grouping = Literal["operators", "origins", "pairs", "aircraft_types"]

_GROUP_OF: dict[Grouping, Callable[[Request], Hashable]] = {
    "operators": attrgetter("operator"),
    "origins": attrgetter("origin"),
    "pairs": attrgetter("origin", "destination"),
    "aircraft_types": attrgetter("aircraft_type"),
}

_STEEPNESS = 7
# A few flights say little, so each group counts as having this many more that bore the mean.
_PRIOR_FLIGHTS = 7
# Burdens far below this many periods are not worth evening out.
_SLIGHT_BURDEN = 0.05
_LEAST_WEIGHT, _MOST_WEIGHT = 0.1, 3


class Accounts:
    """A group's *burden* is the delay charged to its account, divided by its flights.

    `flooding` names the operators that ask for copies. Nobody can tell how much of their delay is
    their own doing, so none of it is charged, and their flights have the least weight.
    """

    def __init__(
        self, between: Grouping, cost: DelayCost, flooding: Container[str] = (), period: int = 1
    ) -> None:
        self._period = period
        self.group, self._cost, self._flooding = _GROUP_OF[between], cost, flooding
        self._delay: defaultdict[Hashable, float] = defaultdict(float)
        self._flights: Counter[Hashable] = Counter()
        self._seen: set[int] = set()
        self._first_requests: dict[int, Request] = {}

    @property
    def burdens(self) -> dict[Hashable, float]:
        return {group: self._delay[group] / count for group, count in self._flights.items()}

    def weights(self, requests: Sequence[Request]) -> dict[int, int]:
        """In whole tenths, for each flight that does not weigh 1."""
        of_group, tenths = self._group_weights(), {}
        for request in filter(_is_ordinary, requests):
            floods = request.operator in self._flooding
            weight = _LEAST_WEIGHT if floods else of_group.get(self.group(request), 1)
            tenths[request.flight] = round(weight * WEIGHT_UNITS)
        return {flight: each for flight, each in tenths.items() if each != WEIGHT_UNITS}

    def in_order(self, requests: Sequence[Request], cost: DelayCost) -> list[Request]:
        """New requests trade places so that the heaviest come first. The others keep theirs."""
        new = [request for request in requests if request.flight not in self._seen]
        heaviest_first = iter(sorted(new, key=cost.weight, reverse=True))
        return [each if each.flight in self._seen else next(heaviest_first) for each in requests]

    def charge(self, step: int, record: RoundRecord, airspace: Airspace) -> None:
        """Add a round. A flight counts until it first has a plan, or declines its cheapest.

        So whatever follows a missed departure, or a plan that was taken back, is left out.
        """
        for flight, attempt in record.attempts.items():
            request, group = attempt.request, self.group(attempt.request)
            counts = _is_ordinary(request) and request.operator not in self._flooding
            if counts and flight not in self._seen:
                self._first_requests[flight] = request
                self._flights[group] += 1
            self._seen.add(flight)
            first = self._first_requests.get(flight)
            # A flight that narrows its own window invites refusals.
            if first and request.flexibility >= first.flexibility:
                self._delay[group] += self._delay_caused(step, attempt, airspace)
            if attempt.plan or attempt.declined:
                self._first_requests.pop(flight, None)

    def _delay_caused(self, step: int, attempt: Attempt, airspace: Airspace) -> float:
        """Against this attempt's own request, so that no wait between attempts counts."""
        request, cost = attempt.request, self._cost
        plans = [plan for plan in (attempt.plan, attempt.declined) if plan]
        # A refusal costs the steps by which the next round is too late for this departure.
        refusal = float(max(0, step + self._period + 1 - request.departure))
        delay = min((cost.of(request, plan) for plan in plans), default=refusal)
        if delay > 0 and airspace.restrictions:  # What closures would cost it alone is left out.
            empty_sky = FlightGraph.within(airspace, request, airspace.unshut_slots)
            alone = cheapest_plan(empty_sky, cost)
            delay -= max(cost.of(request, alone), 0) if alone else delay
        return max(delay, 0)

    def _group_weights(self) -> dict[Hashable, float]:
        if not self._flights:
            return {}
        prior_delay = _PRIOR_FLIGHTS * sum(self._delay.values()) / self._flights.total()
        burdens = {
            group: (self._delay[group] + prior_delay) / (count + _PRIOR_FLIGHTS)
            for group, count in self._flights.items()
        }
        # Each group counts once in this mean. Otherwise a large one would always be close to it.
        mean = fmean(burdens.values())

        def weight(burden: float) -> float:
            exponent = _STEEPNESS * (burden - mean) / (mean + _SLIGHT_BURDEN * self._period)
            return max(_LEAST_WEIGHT, math.exp(min(exponent, math.log(_MOST_WEIGHT))))

        return {group: weight(burden) for group, burden in burdens.items()}


def _is_ordinary(request: Request) -> bool:
    return request.priority <= 0 and not request.is_empty
