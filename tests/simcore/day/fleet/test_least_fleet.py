from itertools import combinations_with_replacement
from random import Random

import numpy as np
import pytest

from faircoplan import least_fleet, load_scenario
from simcore.day.fleet.least import fewest_aircraft


def by_brute_force(flights, ferries, aircraft=()):
    """Each flight, in order of departure, takes any aircraft that can reach it, or a new one."""
    if not flights:
        return len(aircraft)
    (origin, departure, *landed), *later = flights
    able = [n for n, (at, ready) in enumerate(aircraft) if ready + ferries[at, origin] <= departure]
    others = [aircraft[:n] + aircraft[n + 1 :] for n in able] + [aircraft]
    return min(by_brute_force(later, ferries, (*rest, landed)) for rest in others)


@pytest.mark.parametrize("seed", range(40))
def test_the_flow_agrees_with_brute_force(seed):
    random = Random(seed)
    places = np.array([random.randint(0, 6) for _ in range(3)])
    ferries = abs(places[:, None] - places) + 1.0 - np.eye(3)
    ferries[:2, 2] += random.choice([0, np.inf])
    flights = []
    for departure in sorted(random.randrange(20) for _ in range(8)):
        origin, destination = random.sample(range(3), 2)
        flights.append((origin, departure, destination, departure + random.randint(2, 7)))
    assert fewest_aircraft(np.array(flights), ferries) == by_brute_force(flights, ferries)


@pytest.mark.parametrize(
    ("second", "least"),
    [(("B", "A", 8), 2), (("B", "A", 9), 1), (("A", "B", 14), 2), (("A", "B", 15), 1)],
)
def test_a_flight_follows_another_after_a_turnaround_and_any_empty_flight(shuttle, second, least):
    """The first lands at step 7. Coming back takes 4 steps at least, and another turnaround."""
    assert least_fleet(shuttle([("A", "B", 1), second], fleet__aircraft=None)) == least


def fewest_loads(sizes, seats, rooms=()):
    if not sizes:
        return len(rooms)
    rooms_after = [(*rooms[:n], room - sizes[0], *rooms[n + 1 :]) for n, room in enumerate(rooms)]
    choices = [each for each in rooms_after if min(each) >= 0] + [(*rooms, seats - sizes[0])]
    return min(fewest_loads(sizes[1:], seats, each) for each in choices)


def test_parties_that_leave_together_share_as_few_aircraft_as_hold_them(shuttle):
    for sizes in Random(0).sample(list(combinations_with_replacement(range(1, 6), 6)), 10):
        scenario = shuttle([("A", "B", 1, size) for size in sizes], fleet__seats=6)
        assert least_fleet(scenario) == fewest_loads(sizes, 6)


def test_operators_with_their_own_aircraft_share_none(shuttle):
    trips = [("A", "B", 1, 1, "Blue"), ("B", "A", 9, 1, "Red")]
    assert least_fleet(shuttle(trips)) == 1
    assert least_fleet(shuttle(trips, operators__Blue__aircraft=5)) == 2


def test_a_day_with_no_trips_needs_no_aircraft():
    assert least_fleet(load_scenario(overrides={"demand.rate": 0})) == 0
