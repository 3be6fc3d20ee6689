"""Step 1's rows for long dwells allow the same offers as the paper's."""

import pytest

from faircoplan import load_scenario, simulate, verify
from planning.coplan import steps
from planning.formulations import choices
from tests.planning.coplan.test_exactness import assert_valid_offers, candidates, offer_value
from tests.planning.small_rounds import random_case


def test_small_rounds_are_as_good_as_the_reference(monkeypatch):
    monkeypatch.setattr(choices, "_SHORT_RUN", 1)
    for seed in range(20):
        case = random_case(seed, rows=(1, 2), flights=(3, 6), flexibility=(0, 2))
        if problem := candidates(case):
            offers = case.steps("fast").allocate(problem)
            assert_valid_offers(problem, offers)
            expected = offer_value(case, problem, case.steps("reference").allocate(problem))
            assert offer_value(case, problem, offers) == expected, seed


def test_a_day_on_fine_steps_has_the_same_optima_either_way(monkeypatch):
    optima = []

    def both_ways(problem, encode, solver, **options):
        models = [encode(problem)[0]]
        with monkeypatch.context() as patch:
            patch.setattr(choices, "_SHORT_RUN", 99)
            models.append(encode(problem)[0])
        assert len(models[0].cost) > len(models[1].cost)
        optima.append([each.cost @ solver.solve(each, relax_first=True) for each in models])
        return choices.allocate(problem, encode, solver, **options)

    monkeypatch.setattr(steps, "allocate", both_ways)
    keys = {"hours": 0.15, "step_minutes": 1, "planner.period_minutes": 5}
    keys |= {"airspace.cruise_kmh": 48, "airspace.terminal_capacity": 1, "demand.flexibility": 6}
    assert verify(simulate(load_scenario(None, keys), trace=True)) == []
    assert len(optima) > 1
    assert [first for first, _ in optima] == pytest.approx([b for _, b in optima], abs=1e-4, rel=0)
