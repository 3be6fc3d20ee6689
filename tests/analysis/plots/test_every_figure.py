"""What every figure must do. Each is drawn by the example in its docstring."""

import inspect
import pickle
from itertools import combinations

import matplotlib.pyplot as plt
import polars as pl
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

import faircoplan
from analysis.plots.canvas import why_empty
from faircoplan import plots

# A day on which every figure has something to show.
DAY = {
    "hours": 0.6,
    "demand": {"rate": 50, "flexibility": 1},
    "planner.solver": "highs",
    "flying.speed_error": 0.05,
    "fleet": {"aircraft": 60, "seats": 2, "battery_minutes": 90},
    "airspace": {"pads": 2, "stands": 20, "chargers": 3},
    "airspace.restrictions": [
        {"vertiports": ["Hub NW"], "start": "00:30", "end": "00:50", "notice_minutes": 0},
        {"cells": [[7, 7]], "start": "00:35", "end": "00:45"},
    ],
}
NO_FIGURES = ("distinct_days", "planner_colour")
FIGURES = [name for name in plots.__all__ if name not in NO_FIGURES]
COLUMN = (3.5, 3.0)


@pytest.fixture(scope="module")
def draw(make_study):
    run = faircoplan.simulate(faircoplan.load_scenario(overrides=DAY))
    keys = {
        "uncertain.demand.scale": {"uniform": [0.9, 1.1]},
        "flying.speed_error": 0.03,
        "study.targets": ["mean_tdc <= 0.1"],
    }
    study = make_study({"planner.method": ["coplan", "fair-coplan"], "demand.rate": [50]}, keys)
    plt.switch_backend("agg")

    def draw(name, ax=None):
        example = inspect.getdoc(getattr(plots, name)).split("\n\n")[1].strip()
        assert example.count(f"{name}(") == 1
        names = {"faircoplan": faircoplan, "pl": pl, "run": run, "study": study}
        if ax:
            names[name] = lambda *args, **kwargs: getattr(plots, name)(*args, **kwargs, ax=ax)
        return eval(example, vars(plots) | names)

    yield draw
    plt.close("all")


def texts_drawn(figure, monkeypatch):
    """The box of each text that a drawing really shows. Matplotlib keeps many that it does not."""
    boxes, draw = {}, Text.draw

    def noting(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            boxes[text] = Text.get_window_extent(text, renderer)

    with monkeypatch.context() as patch:
        patch.setattr(Text, "draw", noting)
        FigureCanvasAgg(figure).draw()
    return boxes


def assert_it_holds(ax, monkeypatch):
    figure, legend = ax.figure, ax.get_legend()
    boxes, page = texts_drawn(figure, monkeypatch), figure.bbox.padded(0.5)
    inside = {
        text: page.contains(*box.min) and page.contains(*box.max) for text, box in boxes.items()
    }
    assert [text for text in boxes if not inside[text]] == []
    # Slanted labels have boxes that overlap although their letters do not.
    around = [t for t in boxes if not (t.get_rotation() % 90 or ax.bbox.contains(*boxes[t].min))]
    assert [(a, b) for a, b in combinations(around, 2) if boxes[a].overlaps(boxes[b])] == []
    assert not (legend and legend.get_window_extent().overlaps(ax.bbox))
    assert ax.bbox.width > 0.4 * page.width and ax.bbox.height > 0.35 * page.height


def entries(legend):
    return {" ".join(text.get_text().split()) for text in legend.texts}


@pytest.mark.parametrize("name", FIGURES)
def test_its_own_figure_can_be_shrunk_to_a_column_and_its_legend_moved(name, draw, monkeypatch):
    ax = draw(name)
    plt.close(ax.figure)
    assert ax.has_data() and not why_empty(ax.figure)
    ax.figure.set_size_inches(COLUMN)
    assert_it_holds(ax, monkeypatch)
    if ours := ax.get_legend():
        assert entries(ax.legend(loc="lower left")) == entries(ours)
    else:
        assert ax.get_legend_handles_labels() == ([], [])
    assert pickle.loads(pickle.dumps(ax.figure)).axes[0].has_data()


@pytest.mark.wide
@pytest.mark.parametrize("layout", ["constrained", "tight", None])
@pytest.mark.parametrize("name", FIGURES)
def test_it_holds_on_the_callers_axes_in_a_column(name, layout, draw, monkeypatch):
    ax = Figure(COLUMN, layout=layout).add_subplot()
    assert draw(name, ax) is ax
    assert_it_holds(ax, monkeypatch)


@pytest.mark.parametrize("name", NO_FIGURES)
def test_the_other_examples_run(name, draw):
    result = draw(name)
    assert result.height if isinstance(result, pl.DataFrame) else result.has_data()


def test_a_legend_has_long_and_odd_names_and_the_callers_own_lines(monkeypatch):
    names = [
        "_first",
        "$5 & $6",
        *(f"An operator with a very long name, number {n}" for n in (1, 2)),
    ]
    ax = Figure(COLUMN, layout="constrained").add_subplot()
    ax.axvline(1, label="Target")
    plots.delay_tail(pl.DataFrame({"case": names, "tdc_total": 1.0}), by="case", ax=ax)
    ax.set_title("Mine")
    assert_it_holds(ax, monkeypatch)
    shown = entries(ax.get_legend())
    assert len(shown) == 5 and shown > {"Target", "\u200b_first", r"\$5 & \$6"}
    assert entries(ax.legend()) == shown
