"""What is charged to a group, and the weights that follow, worked out on paper."""

from dataclasses import replace

import pytest

from planning.rounds.accounts import Accounts
from planning.rounds.record import Attempt, RoundRecord
from planning.sky.airspace import Restriction, Vertiport
from planning.sky.cost import DelayCost
from planning.sky.flights import Plan, Request
from tests.planning.small_rounds import grid

SKY = grid(1, 5, [Vertiport("A", 0, 0), Vertiport("B", 0, 4)])
A, B = map(SKY.vertiport, "AB")
COST = DelayCost(0.3)


def asking(flight=0, departure=1, operator="X", **rest):
    return replace(Request(flight, A, B, departure, departure + 4, 3, operator=operator), **rest)


def leaving(departure, holds=0):
    return Plan(departure, (A, 1, *[2] * (1 + holds), 3, B))


def charged(*attempts, between="operators", sky=SKY, **rest):
    """Accounts after a round for each attempt, at steps 0, 1, 2 and so on."""
    accounts = Accounts(between, COST, **rest)
    for step, attempt in enumerate(attempts):
        accounts.charge(step, RoundRecord({attempt.request.flight: attempt}), sky)
    return accounts


@pytest.mark.parametrize(
    ("attempts", "burden"),
    [
        pytest.param([Attempt(asking(), plan=leaving(2, holds=1))], 1.3, id="filed late"),
        pytest.param(
            [Attempt(asking()), Attempt(asking(departure=2), plan=leaving(2, holds=1))],
            1.3,
            id="refused once",
        ),
        pytest.param(
            [Attempt(asking()), Attempt(asking(departure=30), plan=leaving(30))],
            1,
            id="a policy's long wait",
        ),
        pytest.param(
            [Attempt(asking(departure=6)), Attempt(asking(departure=6), plan=leaving(6))],
            0,
            id="refused with time to ask again",
        ),
        pytest.param(
            [Attempt(asking()), Attempt(asking(departure=2, flexibility=0))], 1, id="narrowed"
        ),
        pytest.param(
            [Attempt(asking(), plan=leaving(1)), Attempt(asking(departure=2), plan=leaving(4))],
            0,
            id="asking again after a missed departure",
        ),
        pytest.param(
            [Attempt(asking(), plan=leaving(3), declined=leaving(1, holds=1))], 0.3, id="padded"
        ),
        pytest.param(
            [Attempt(asking(), declined=leaving(1)), Attempt(asking(departure=2), plan=leaving(4))],
            0,
            id="proposing nothing",
        ),
    ],
)
def test_only_what_the_provider_caused_is_charged(attempts, burden):
    assert charged(*attempts).burdens == pytest.approx({"X": burden})


def test_what_a_closure_costs_is_not_charged():
    # With A shut at steps 1 and 2, leaving at 4 is one step worse than in an empty sky.
    late = Attempt(asking(), plan=leaving(4))
    assert charged(late, sky=SKY.under([Restriction(A, 1, 2)])).burdens == {"X": 1}
    assert charged(Attempt(asking()), sky=SKY.under([Restriction(A, 1, 9)])).burdens == {"X": 0}


@pytest.mark.parametrize("outsider", [{"priority": 1}, {"is_empty": True}])
def test_priority_and_empty_flights_neither_earn_nor_spend_credit(outsider):
    ordinary = [
        Attempt(asking(0), plan=leaving(2)),
        Attempt(asking(1, operator="Y"), plan=leaving(1)),
    ]
    accounts = charged(*ordinary, Attempt(asking(2, **outsider), plan=leaving(4)))
    assert accounts.burdens == {"X": 1, "Y": 0}
    assert list(accounts.weights([asking(3), asking(4, **outsider)])) == [3]


def test_flooding_earns_nothing_and_weighs_least():
    accounts = charged(Attempt(asking(), plan=leaving(4)), flooding={"X"})
    assert accounts.burdens == {}
    assert accounts.weights([asking(1), asking(2, operator="Y")]) == {1: 1}


def test_weights_follow_the_formula():
    # X bore 1 and Y bore 0. With 7 more flights at the mean of 0.5, that is 4.5/8 and 3.5/8.
    # Each is 1/16 from their mean, and exp(± 7 × (1/16) / 0.55) is 2.215 and 0.451.
    both = Attempt(asking(0), plan=leaving(2)), Attempt(asking(1, operator="Y"), plan=leaving(1))
    waiting = [asking(2, operator="Y"), asking(3, operator="New"), asking(4)]
    assert charged(*both).weights(waiting) == {2: 5, 4: 22}
    many = [
        replace(each, request=replace(each.request, flight=10 + n))
        for n, each in enumerate(both * 9)
    ]
    assert charged(*many).weights(waiting) == {2: 1, 4: 30}


@pytest.mark.parametrize(("between", "group"), [("origins", A), ("pairs", (A, B))])
def test_other_groups(between, group):
    assert charged(Attempt(asking(), plan=leaving(2)), between=between).burdens == {group: 1}


def test_only_new_requests_trade_places():
    accounts, waiting = charged(Attempt(asking(1))), [asking(flight) for flight in range(4)]
    in_order = accounts.in_order(waiting, DelayCost(0.3, weights={0: 5, 1: 1, 3: 20}))
    assert [request.flight for request in in_order] == [3, 1, 2, 0]
