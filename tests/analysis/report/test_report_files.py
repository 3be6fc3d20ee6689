"""What `faircoplan report` leaves in a run's folder."""

import html
import re
from dataclasses import replace

import matplotlib
import polars as pl
import pytest

import faircoplan
from analysis.report.content import Chart
from analysis.report.own_files import replace_report
from analysis.report.rendering import render
from analysis.report.run.contents import run_report
from analysis.report.run.replay import replay_data
from analysis.report.writing import write_report
from simcore.cli import main

PNG = b"\x89PNG"


def names_in(folder):
    return {file.name for file in folder.iterdir() if not file.name.startswith(".")}


def test_a_run_gets_every_figure(busy_folder):
    stems = "map sector-use conflicts refusals tdc tdc-total ground-airborne attempts length-ratio"
    assert names_in(busy_folder / "figures") == {
        f"{stem}.png" for stem in [*stems.split(), "queue", "delay-caused"]
    }
    assert (busy_folder / "figures" / "map.png").read_bytes().startswith(PNG)


def replace_figures(folder, figures):
    return replace_report(folder.parent, b"page", figures)


@pytest.fixture
def figures(tmp_path):
    (tmp_path / "figures").mkdir()
    return tmp_path / "figures"


def test_a_day_without_flights_says_so_and_svg_is_added_to_png(tmp_path, capsys):
    keys = ["--set", "demand.rate=0", "--set", "planner.method=tfmp"]
    keys += ["--set", "airspace.restrictions=[{cells=[[7,7]]}]"]  # So that there is a map to draw.
    assert main(["run", *keys, "--out", str(tmp_path)]) == 0
    assert main(["report", str(tmp_path), "--format", "svg"]) == 0
    assert str(tmp_path / "report.html") in capsys.readouterr().out
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "nothing to replay" in page
    assert "TFMP has no proposals" in page
    assert "No trip was planned" in page and "tdc.svg" not in names_in(tmp_path / "figures")
    assert {"map.png", "map.svg"} <= names_in(tmp_path / "figures")
    assert "conflicts.png" not in names_in(tmp_path / "figures")


def test_a_folder_without_results_is_bad_input(tmp_path, capsys):
    assert main(["report", str(tmp_path)]) == 2
    assert "holds no run" in capsys.readouterr().err
    assert names_in(tmp_path) == set()


def test_an_unknown_format_is_refused(busy_folder):
    with pytest.raises(ValueError, match="'gif' is not a figure format"):
        write_report(busy_folder, formats=["gif"])


def test_files_are_the_same_whatever_the_callers_style(busy_run):
    (chart,) = (chart for chart in run_report(busy_run).charts if chart.name == "tdc")
    files = render(chart, ["png", "pdf", "svg"]).files
    with matplotlib.rc_context({"axes.facecolor": "black", "lines.markeredgewidth": 5}):
        assert render(chart, ["png", "pdf", "svg"]).files == files
        assert matplotlib.rcParams["axes.facecolor"] == "black"
    assert files["tdc.pdf"].startswith(b"%PDF")
    assert b"/Type3" not in files["tdc.pdf"]


def test_letters_with_no_font_are_reported():
    rare = "\N{CYPRO-MINOAN SIGN CM001}"
    chart = Chart("name", "", "", (1, 1), lambda figure: figure.text(0, 0, f"é{rare}"))
    assert render(chart, ["png"]).letters_without_font == {rare}


def test_a_rerun_removes_our_stale_figures_and_nobody_elses(figures):
    replace_figures(figures, {"map.png": b"1", "map.pdf": b"2", "old.png": b"3", "tdc.png": b"4"})
    (figures / "copy.png").write_bytes(b"3")
    (figures / "map.pdf").write_bytes(b"edited")
    assert replace_figures(figures, {"map.png": b"5"}) == []
    assert names_in(figures) == {"map.png", "map.pdf", "copy.png"}
    assert (figures / "map.png").read_bytes() == b"5"


def test_a_users_file_with_one_of_our_names_is_kept(figures):
    (figures / "map.png").write_bytes(b"theirs")
    (figures / "map-kept-1.png").write_bytes(b"also theirs")
    (warning,) = replace_figures(figures, {"map.png": b"ours"})
    assert "map-kept-2.png" in warning
    contents = {name: (figures / name).read_bytes() for name in names_in(figures)}
    assert contents == {
        "map.png": b"ours",
        "map-kept-1.png": b"also theirs",
        "map-kept-2.png": b"theirs",
    }


@pytest.mark.parametrize("fixture", ["busy_folder", "odd_folder"])
def test_the_scenario_on_the_page_repeats_the_run(fixture, request, tmp_path):
    folder = request.getfixturevalue(fixture)
    page = (folder / "report.html").read_text("utf-8")
    (keys,) = re.findall(r'id="keys"[^>]*>(.*?)</pre>', page, re.DOTALL)
    assert str(folder) not in html.unescape(page)
    for name in re.findall(r"<tr><td><code>(.*?)</code>", page):
        (tmp_path / name).write_bytes((folder / name).read_bytes())
    (tmp_path / "scenario.toml").write_text(html.unescape(keys), "utf-8")
    again = faircoplan.simulate(faircoplan.load_scenario(tmp_path / "scenario.toml"))
    assert again.paths.equals(faircoplan.load_run(folder).paths)


def test_10_000_flights_fit_in_10_megabytes(busy_run, busy_folder):
    """The day is repeated, with its resources shuffled so that the copies do not compress."""
    copies = 10_000 // busy_run.flights.height + 1

    def repeated(table):
        rows = table.join(pl.DataFrame({"copy": range(copies)}), how="cross")
        later = (name for name in ("flight", "round", "step") if name in table.columns)
        rows = rows.with_columns(pl.col(later) + 1000 * pl.col("copy"))
        return rows.with_columns(pl.col("^resource$").shuffle(seed=1)).drop("copy")

    tables = ("flights", "attempts", "rounds", "paths", "plans", "proposals", "conflicts")
    run = replace(busy_run, **{name: repeated(busy_run.tables[name]) for name in tables})
    assert run.flights.height >= 10_000
    assert len(replay_data(run)) + (busy_folder / "report.html").stat().st_size < 10_000_000
