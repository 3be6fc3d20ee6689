"""What a run's figures draw, against values counted in plain Python."""

import subprocess
import sys
from collections import Counter
from itertools import combinations, pairwise

import matplotlib.pyplot as plt
import numpy as np
import polars as pl
import pytest
from matplotlib.collections import PolyCollection

import faircoplan
from analysis.measures.delay import delays
from analysis.measures.load import queue_over_time, resource_use
from analysis.plots.lettering import add_fallback_fonts, letters_without_font
from analysis.text.clock import clock_time
from faircoplan import plots


def cells_of(run):
    return {row["resource"]: (row["row"], row["col"]) for row in run.resources.to_dicts()}


def routes_of(run):
    routes = {}
    for flight, _, resource in run.paths.sort("flight", "step").rows():
        routes.setdefault(flight, []).append(resource)
    return routes


def shaded(ax):
    (squares,) = (each for each in ax.collections if isinstance(each, PolyCollection))
    cells = [tuple(path.vertices[:4].mean(axis=0)[::-1]) for path in squares.get_paths()]
    return dict(zip(cells, squares.get_array(), strict=True))


def shares_drawn(ax):
    return {round(x, 6): y for x, y in ax.lines[0].get_xydata()}


def shares_of(values):
    counts = Counter(round(value, 6) for value in values)
    return pytest.approx({value: 100 * count / len(values) for value, count in counts.items()})


def texts_of(ax):
    return [text.get_text() for text in ax.texts if text.get_text() and text.get_visible()]


def test_map_counts_each_link_in_both_directions(busy_run, ax):
    cells = cells_of(busy_run)
    expected = Counter(
        frozenset((cells[here], cells[there]))
        for route in routes_of(busy_run).values()
        for here, there in pairwise(route)
        if here != there
    )
    lines = plots.route_map(busy_run.paths, busy_run.resources, ax=ax).collections[0]
    links = [frozenset((y, x) for x, y in segment) for segment in lines.get_segments()]
    assert sorted(lines.get_array()) == sorted(expected.values())
    assert dict(zip(links, lines.get_array(), strict=True)) == expected


def test_map_names_every_vertiport_with_north_at_the_top(busy_run, ax):
    plots.route_map(busy_run.paths, busy_run.resources, ax=ax)
    ax.figure.draw_without_rendering()
    on_screen = {text.get_text(): ax.transData.transform(text.xy) for text in ax.texts[:-1]}
    assert len(texts_of(ax)) == 12
    assert on_screen["Stop N"][1] > on_screen["Stop S"][1]
    assert on_screen["Stop E"][0] > on_screen["Stop W"][0]


@pytest.mark.filterwarnings("ignore:Glyph")
def test_map_hatches_the_closed_cell_and_reads_no_name_as_mathematics(odd_folder, ax):
    run = faircoplan.load_run(odd_folder)
    plots.route_map(run.paths, run.resources, restrictions=run.restrictions, ax=ax)
    (area,) = ax.patches
    assert area.get_path().get_extents().bounds == (3.5, 1.5, 1, 1)
    assert r'\$5 & \$6 "<b>"' in texts_of(ax)
    assert "Restricted vertiport" in [text.get_text() for text in ax.get_legend().texts]


def test_map_of_400_vertiports_says_how_many_it_names_and_overlaps_none(ax):
    resources = pl.DataFrame(
        {"resource": n, "name": f"Pad {n}", "row": n // 20, "col": n % 20, "hub": n == 210}
        for n in range(400)
    ).with_columns(kind=pl.lit("vertiport"))
    paths = pl.DataFrame({"flight": [0, 0], "step": [0, 1], "resource": [45, 46]})
    plots.route_map(paths, resources, ax=ax)
    ax.figure.draw_without_rendering()
    names = [text for text in ax.texts if text.get_text().startswith("Pad") and text.get_visible()]
    assert [name.get_text() for name in names[:2]] == ["Pad 210", "Pad 45"]
    assert f"{len(names)} of 400 named" in texts_of(ax)[-1]
    boxes = [name.get_window_extent() for name in names]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_sector_use_is_flight_steps_over_capacity(busy_run, ax):
    cells, capacity = cells_of(busy_run), dict(busy_run.resources["resource", "capacity"].rows())
    steps = busy_run.paths["step"].max() - busy_run.paths["step"].min() + 1
    visits = Counter(sector for route in routes_of(busy_run).values() for sector in route[1:-1])
    plots.sector_use_map(resource_use(busy_run), busy_run.resources, ax=ax)
    assert shaded(ax) == pytest.approx(
        {cells[sector]: 100 * count / capacity[sector] / steps for sector, count in visits.items()}
    )
    assert ax.yaxis_inverted()


def test_a_conflict_counts_once_however_many_flights_are_in_it(busy_run, ax):
    cells = cells_of(busy_run)
    clashes = {(round_, step, sector) for round_, _, step, sector in busy_run.conflicts.rows()}
    plots.conflict_map(busy_run.conflicts, busy_run.resources, ax=ax)
    assert shaded(ax) == Counter(cells[sector] for *_, sector in clashes)


def test_a_refusal_counts_at_the_origin_unless_the_destination_was_full(busy_run, ax):
    flights = pl.DataFrame({"flight": [0], "origin": ["Hub NW"], "destination": ["Stop S"]})
    attempts = pl.DataFrame(
        {
            "flight": 0,
            "outcome": ["no_offer", "deferred", "no_offer", "filed"],
            "cause": ["destination_full", "conflict", "origin_full", None],
        }
    )
    plots.refusal_map(attempts, flights, busy_run.resources, ax=ax)
    assert texts_of(ax)[:3] == ["Hub NW: 2", "Stop S: 1", "Hub NE"]
    circles = ax.collections[0]
    assert circles.get_offsets().tolist() == [[5, 5], [7, 13]]
    assert circles.get_sizes()[0] == pytest.approx(2 * circles.get_sizes()[1])


@pytest.mark.parametrize("column", ["tdc", "tdc_total"])
def test_tdc_shares(busy_run, ax, column):
    plots.tdc_distribution(busy_run.flights, column=column, ax=ax)
    assert shares_drawn(ax) == shares_of(busy_run.flights[column].drop_nulls().to_list())


def test_negative_tdc_is_in_view_and_float_error_splits_no_value(ax):
    plots.tdc_distribution(pl.DataFrame({"tdc": [-2.0, 0.3, 0.1 + 0.2, 0.3, None]}), ax=ax)
    assert ax.lines[0].get_xydata().tolist() == [[-2, 25], [0.3, 75]]
    assert ax.get_xlim()[0] < -2
    assert ax.get_title("right") == "4 of 5 trips planned, mean -0.275"


def test_attempt_shares(busy_run, ax):
    plots.attempts_distribution(busy_run.flights, ax=ax)
    assert shares_drawn(ax) == shares_of(list(Counter(busy_run.attempts["flight"]).values()))


def test_length_ratios_are_those_of_flights_that_step_3_filed(busy_run, ax):
    resolved = busy_run.attempts.filter("conflicting", outcome="filed")["flight"].to_list()
    flights = [row for row in busy_run.flights.to_dicts() if row["flight"] in resolved]
    plots.length_ratio_distribution(delays(busy_run), ax=ax)
    assert shares_drawn(ax) == shares_of([f["length"] / f["proposed_length"] for f in flights])


def test_ground_against_airborne_counts(busy_run, ax):
    expected = Counter()
    for flight in busy_run.flights.filter(status="planned").to_dicts():
        ground = flight["departure"] - flight["requested_departure"]
        expected[ground, flight["arrival"] - flight["requested_arrival"] - ground] += 1
    squares = plots.ground_against_airborne(delays(busy_run), ax=ax).collections[0]
    centres = [tuple(path.vertices[:4].mean(axis=0)) for path in squares.get_paths()]
    assert dict(zip(centres, squares.get_array(), strict=True)) == expected


def test_between_events_nothing_is_requested_but_the_queue_stays(ax):
    queue = pl.DataFrame({"step": [-1, 3], "requests": [5, 0], "filed": [3, 2], "queue": [2, 0]})
    requests, waiting = plots.queue_timeline(queue, step_minutes=5, ax=ax).lines
    assert requests.get_xydata().tolist() == [[-1, 5], [0, 0], [3, 0], [4, 0]]
    assert waiting.get_xydata().tolist() == [[-1, 2], [0, 2], [3, 0], [4, 0]]
    ticks = {label.get_position()[0]: label.get_text() for label in ax.get_xticklabels()}
    assert (ticks[-1], ticks[3]) == ("−00:05", "00:15")


def test_months_of_quiet_are_cut_out_and_marked(odd_folder, ax):
    run = faircoplan.load_run(odd_folder)
    plots.queue_timeline(queue_over_time(run), step_minutes=5, start=run.info["start"], ax=ax)
    assert ax.lines[0].get_ydata().sum() == 3
    assert np.ptp(ax.get_xlim()) < 20
    assert "quiet hours left out" in texts_of(ax)[0]
    assert "07:55\n2025-06-01" in [label.get_text() for label in ax.get_xticklabels()]


@pytest.mark.parametrize(
    ("step", "step_minutes", "start", "expected"),
    [
        (300, 5, None, "25:00"),
        (3, 0.5, None, "00:01:30"),
        (-1, 5, "2025-03-01T00:00:00+09:00", "2025-02-28 23:55"),
    ],
)
def test_clock_time(step, step_minutes, start, expected):
    assert clock_time(step, step_minutes, start) == expected


def test_a_letter_that_the_usual_font_lacks_gets_another_font(ax):
    # Matplotlib's own STIX fonts have this letter.
    text = ax.text(0, 0, "\N{MATHEMATICAL FRAKTUR CAPITAL A}")
    add_fallback_fonts(ax)
    assert len(text.get_fontfamily()) == 2
    assert letters_without_font(ax) == set()


def test_importing_and_drawing_leave_the_callers_style_and_back_end_alone():
    script = """
import matplotlib, polars
matplotlib.use("svg")
matplotlib.rcParams["font.size"] = 17
before = dict(matplotlib.rcParams)
from faircoplan import plots
plots.tdc_distribution(polars.DataFrame({"tdc": [0.0]}))
assert dict(matplotlib.rcParams) == before and matplotlib.get_backend() == "svg"
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_copies_and_diverted_flights_count_in_no_delay(stormy_run, ax):
    run = stormy_run
    assert run.flights.height > run.trips.height
    plots.tdc_distribution(run.flights, column="tdc_total", ax=ax)
    assert shares_drawn(ax) == shares_of(delays(run)["tdc_total"].to_list())
    assert f"{delays(run).height} of {run.trips.height} trips" in ax.get_title("right")


def test_the_delay_map_shades_sectors_and_vertiports_on_one_scale_and_ranks_them(busy_run, ax):
    ids = dict(busy_run.resources["name", "resource"].rows())
    names = ["r3c4", "Hub NW", None]
    delay = pl.DataFrame(
        {
            "resource": map(ids.get, names),
            "name": names,
            "delay": [2.0, 5, 3],
            "share": [0.2, 0.5, 0.3],
        }
    )
    plots.delay_map(delay, busy_run.resources, ax=ax)
    assert shaded(ax) == {(3, 4): 2}
    disc = ax.collections[1]
    assert (disc.get_offsets().tolist(), disc.get_array().tolist()) == ([[5, 5]], [5])
    assert disc.get_clim() == ax.collections[0].get_clim() == (0, 5)
    first, second, key = (text.replace("\xa0", " ") for text in texts_of(ax)[:3])
    assert (first, second, key) == ("1", "2", "(1) Hub NW: 50.0%    (2) r3c4: 20.0%")
    assert ax.texts[1].get_position() == (4, 3)


def test_the_timeline_marks_events_and_restrictions_that_do_not_last_all_day(ax):
    queue = pl.DataFrame({"step": [0, 1, 2], "requests": 1, "filed": 1, "queue": 0})
    events = pl.DataFrame({"step": [1, 1, 2, 4], "event": ["revoked"] * 3 + ["breach"]})
    caps = pl.DataFrame({"first_step": [1, 0], "last_step": [2, 9]})
    plots.queue_timeline(queue, step_minutes=5, events=events, restrictions=caps, ax=ax)
    revoked, breach = ax.collections[1:]
    assert revoked.get_offsets()[:, 0].tolist() == [1, 2]
    assert revoked.get_sizes()[0] == 2 * revoked.get_sizes()[1]
    assert breach.get_offsets()[0, 0] == 4 < ax.get_xlim()[1]
    assert texts_of(ax) == ["Revoked (3×)", "Breach (1×)"]
    assert [(span.get_x(), span.get_width()) for span in ax.patches] == [(1, 2)]


def test_a_wrong_table_is_answered_with_what_to_pass(busy_run):
    plt.switch_backend("agg")
    with pytest.raises(
        TypeError, match=r"`paths`, not a Run. Call it as in route_map\(run.flown_paths"
    ):
        plots.route_map(busy_run, busy_run.resources)
    with pytest.raises(ValueError, match=r'"ground_delay" that .* lacks.*faircoplan.delays\(run\)'):
        plots.ground_against_airborne(busy_run.flights)
    with pytest.raises(ValueError, match=r'"tdc" that its table lacks.*run.trips'):
        plots.tdc_distribution(busy_run.paths)
    with pytest.raises(TypeError, match="takes a Study, not a Run"):
        plots.distinct_days(busy_run)
    assert plt.get_fignums() == []


def test_a_resource_that_saved_delay_is_shaded_but_not_ranked(busy_run, ax):
    delay = pl.DataFrame({"resource": [2], "name": "r0c2", "delay": -0.6, "share": -0.1})
    shaded = plots.delay_map(delay, busy_run.resources, ax=ax).collections[0]
    assert (shaded.get_array().tolist(), shaded.get_clim()) == ([-0.6], (-0.6, 0))
    assert "1" not in texts_of(ax)
