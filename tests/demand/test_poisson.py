"""Random demand against its known distributions. Seeds are fixed, so no test is flaky."""

import math
from collections import Counter

import numpy as np
import pytest
from scipy import stats

from planning.errors import InputError

UNLIKELY = 0.001


def fits(observed, expected):
    """Whether independent Poisson counts could have these means."""
    observed, expected = np.array(observed), np.array(expected, dtype=float)
    assert not observed[expected == 0].any()
    terms = (observed - expected)[expected > 0] ** 2 / expected[expected > 0]
    return stats.chi2.sf(terms.sum(), len(terms)) > UNLIKELY


def per_hour(trips, hours):
    return np.bincount([int(trip.submitted // 12) for trip in trips], minlength=hours)


def per_pair(inputs, trips):
    name = inputs.airspace.name
    return Counter(name(trip.origin)[0] + name(trip.destination)[0] for trip in trips)


def test_the_default_is_the_papers_layout(load):
    inputs = load()
    ports = [(p.row, p.col, p.departure_capacity, p.hub) for p in inputs.airspace.vertiports]
    stops = [(1, 1), (1, 7), (1, 13), (7, 1), (7, 13), (13, 1), (13, 7), (13, 13)]
    assert ports[:4] == [(row, col, 12, True) for row in (5, 9) for col in (5, 9)]
    assert ports[4:] == [(*cell, 5, False) for cell in stops]
    assert (inputs.hours, inputs.end_step, inputs.start, inputs.coordinates) == (4, 48, None, None)
    assert inputs.notes == inputs.warnings == ()


def test_each_hub_is_a_poisson_source_to_uniform_destinations(load):
    inputs = load(hours=100)
    sources = inputs.sources(np.random.default_rng)
    assert fits([len(source) for source in sources], [3600] * 4)
    for source in sources:
        gaps = np.diff([trip.submitted for trip in source])
        assert stats.kstest(gaps, stats.expon(scale=1 / 3).cdf).pvalue > UNLIKELY
        destinations = Counter(trip.destination for trip in source)
        assert source[0].origin not in destinations
        assert fits(list(destinations.values()), [3600 / 11] * 11)
        assert all(trip.departure == math.ceil(trip.submitted) + 1 for trip in source)


def test_only_the_seed_changes_the_day(load, draw):
    assert draw(load(), 1) == draw(load({"enroute_capacity": 2}, flexibility=5), 1)
    assert draw(load(), 1) != draw(load(), 2)


def test_a_rate_is_per_hour_whatever_the_step(load, draw):
    coarse, fine = draw(load()), draw(load(step_minutes=1))
    assert [trip.submitted * 5 for trip in coarse] == pytest.approx([t.submitted for t in fine])


def test_no_demand_gives_empty_sources(load):
    assert load(rate=0).sources(np.random.default_rng) == [[]] * 4


def test_a_profile_shapes_the_rate_and_repeats(load, draw):
    assert load(profile=[1, 0, 3]).hours == 3
    trips = draw(load(profile=[1, 0, 3], rate=400, hours=4.5))
    assert fits(per_hour(trips, 5), [1200, 0, 3600, 1200, 0])


def test_a_short_profile_counts_from_the_start_and_a_whole_day_from_midnight(load, draw):
    short = draw(load(profile=[1, 3], start="07:00", rate=100))
    assert fits(per_hour(short, 9), [0] * 7 + [200, 600])
    day = draw(load(profile=[0] * 8 + [1] + [0] * 15, start="07:00", hours=2, rate=10))
    assert fits(per_hour(day, 9), [0] * 8 + [960])


def test_a_profile_file_gives_rates_and_repeats_daily(load, write, draw):
    profile = write("from,to,rate\n06:00,08:00,1\n08:00,09:00,4\n")
    inputs = load(profile=profile, rate=100, hours=26)
    assert (inputs.first_step, inputs.end_step) == (72, 384)
    assert fits(per_hour(draw(inputs), 32), [0] * 6 + [200, 200, 800] + [0] * 21 + [200, 200])


def test_gaps_in_a_profile_are_pointed_out(load, write):
    inputs = load(profile=write("hour,weight\n7,1\n8,1\n17,1\n"))
    assert "no demand in the gaps" in inputs.warnings[0]


def test_bursts_are_geometric_and_keep_the_mean_rate(load, draw):
    trips = draw(load(burst_size=3, hours=100))
    sizes = Counter(Counter(trip.submitted for trip in trips).values())
    bursts = 4 * 3600 / 3
    assert fits([sizes[n] for n in range(1, 11)], bursts * stats.geom(1 / 3).pmf(range(1, 11)))


def test_a_lead_time_moves_only_the_departure(load, draw):
    plain, led = draw(load()), draw(load(lead_minutes=12))
    assert [(t.submitted, t.departure + 3) for t in plain] == [
        (t.submitted, t.departure) for t in led
    ]


def test_a_range_of_lead_times_is_uniform(load, draw):
    trips = draw(load(lead_minutes=[10, 30], hours=20))
    leads = Counter(trip.departure - math.ceil(trip.submitted) - 1 for trip in trips)
    assert sorted(leads) == [3, 4, 5, 6]
    assert fits(list(leads.values()), [720] * 4)


def test_weights_share_out_the_hubs_rate(load_abc, write, draw):
    inputs = load_abc(od_weights=write("0,1,2\n0,0,0\n3,0,0\n"), rate=500)
    pairs = per_pair(inputs, draw(inputs))
    assert fits([pairs[pair] for pair in ("AB", "AC", "CA", "BA", "CB")], [1000, 2000, 3000, 0, 0])


def test_counts_cover_their_stated_hours(load_abc, write, draw):
    keys = {"od_counts": write("0,4800,0\n0,0,0\n0,9600,0\n"), "od_hours": 24, "scale": 0.5}
    assert load_abc(**keys).hours == 24
    inputs = load_abc(**keys, hours=6)
    pairs = per_pair(inputs, draw(inputs))
    assert fits([pairs["AB"], pairs["CB"]], [600, 1200])


def test_counts_are_spread_over_a_profile(load_abc, write, draw):
    profile = write("hour,share\n1,25\n2,75\n", "profile.csv")
    trips = draw(load_abc(od_counts=write("0,2000,0\n0,0,0\n0,0,0\n"), profile=profile))
    assert fits(per_hour(trips, 3), [0, 500, 1500])


def test_counts_with_times_keep_them(load_abc, write, draw):
    table = write("from,to,start,end,n\nAlpha,Bravo,1:00,3:00,800\nBravo,Alpha,23:00,0:00,300\n")
    inputs = load_abc(od_counts=table)
    assert (inputs.first_step, inputs.end_step) == (12, 288)
    assert fits(per_hour(draw(inputs), 24), [0, 400, 400] + [0] * 20 + [300])
    part = draw(load_abc(od_counts=table, start="02:30", hours=1))
    assert fits(per_hour(part, 4), [0, 0, 200, 0])


def test_too_many_requests_are_refused(load):
    with pytest.raises(InputError, match="about 4,000,000 requests, over the limit"):
        load(rate=10_000, hours=100)
