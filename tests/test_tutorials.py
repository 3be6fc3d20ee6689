"""The tutorials, and what faircoplan shows in a notebook, in a real kernel."""

import re
import runpy
import sys
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

FOLDER = Path(__file__).parents[1] / "docs" / "tutorials"
TUTORIALS = sorted(FOLDER.glob("*.ipynb"))
execute = runpy.run_path(str(FOLDER / "refresh.py"))["execute"]

# What each tutorial's last section says in words. If one fails, that prose has become untrue.
FINDINGS = {
    "demand-study": """
service = study.summary.filter(measure="share_first_try")
assert service["mean"][1] > 0.98 and service["high"][3] < target
delay = study.summary.filter(measure="mean_tdc_total")["mean"]
assert delay.is_sorted() and delay[3] / delay[0] > 75 / 30
assert study.days.filter(pl.col("demand.rate") == 75)["overloaded"].any()
missed = forecast.days.filter(pl.col("share_first_try") < target)
assert missed.height and missed["demand.rate"].median() > 55
assert forecast.sensitivity.filter(measure="mean_tdc_total", input="demand.rate")["low"][0] > 0.5
""",
    "fleet-size": """
assert run.passengers["wait"].max() > 0 and 0.75 * least < found.estimate < least
means = study.summary.pivot("measure", index=study.swept, values="mean")
roomy, cramped = means.partition_by("airspace.hub_capacity")
aircraft, airspace, total = "mean_wait_aircraft", "mean_wait_airspace", "mean_passenger_wait"
assert roomy[airspace].max() < 0.1 and roomy[aircraft][0] > 5 * roomy[aircraft][2]
assert cramped[aircraft].is_sorted(descending=True)
assert cramped[airspace][3] > 3 * cramped[airspace][0]
assert 1 < 0.9 * cramped[total][1:].max() < cramped[total].min()
assert 0 < keys["airspace.stands"] < unlimited["max_stands"][0]
assert 0 < keys["airspace.chargers"] < unlimited["max_chargers"][0]
""",
    "own-policy": """
backoff, ours = changes.filter(measure="mean_attempts").to_dicts()
assert backoff["mean"] < ours["mean"] and ours["high"] < 0
backoff, ours = changes.filter(measure="mean_tdc_total").to_dicts()
assert backoff["low"] > 0 and abs(ours["mean"]) < backoff["mean"] / 3
assert judged.ranking["could_be_best"][1:].all()
default, agent = gaps.filter(measure="mean_tdc_total").to_dicts()
assert default["low"] > 0 and agent["lower"] == agent["higher"] == 0
""",
    "paper-figures": """
tfmp, coplan, fair = days.sort("planner").partition_by("planner")
delay = "mean_tdc_total"
assert tfmp[delay].min() > max(coplan[delay].max(), fair[delay].max())
tails = study.quantiles.filter(measure="tdc_total")
assert tails["p50"][0] < 1 and tails["p99"][0] > 3 * tfmp[delay].mean()
assert tails["max"][1:].max() < 5
assert fair["mean_fairness"].mean() < coplan["mean_fairness"].mean() / 2
means = study.summary.filter(measure=delay)
assert means["low"][2] < means["high"][1]
assert (folder / "delays.pdf").read_bytes().startswith(b"%PDF")
""",
}
NAME = "<i>$x$"
ESCAPED = "&lt;i&gt;<span>$</span>x<span>$</span>"


def assert_reads_well(cells):
    code = [cell for cell in cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    for output in (output for cell in code for output in cell.outputs):
        assert output.output_type in ("execute_result", "display_data"), output
        assert output.data["text/plain"] and "<progress" not in output.data.get("text/html", "")
    assert "image/png" in code[-1].outputs[-1].data
    assert cells[-1].source.startswith("## Reading it")


@pytest.mark.parametrize("file", TUTORIALS, ids=lambda file: file.stem)
@pytest.mark.wide
def test_a_tutorial_runs_to_a_figure_that_bears_out_its_reading(file):
    notebook = nbformat.read(file, as_version=4)
    notebook.cells.append(new_code_cell(FINDINGS[file.stem]))
    assert_reads_well(execute(notebook).cells[:-1])


@pytest.mark.parametrize("file", TUTORIALS, ids=lambda file: file.stem)
def test_a_tutorial_can_be_read_without_being_run(file):
    notebook, text = nbformat.read(file, as_version=4), file.read_text("utf-8")
    assert_reads_well(notebook.cells)
    assert len(text) < 150_000
    assert not any(cell.metadata for cell in notebook.cells)
    assert not re.search(r"[ \"']/(tmp|home|Users|var)/", text)
    links = re.findall(r"\]\(([^)#]+)", text)
    assert links and all((FOLDER / link).exists() for link in links)


def test_the_index_lists_every_tutorial():
    listed = re.findall(r"\]\((.*?)\.ipynb\)", (FOLDER / "README.md").read_text("utf-8"))
    assert sorted(listed) == [file.stem for file in TUTORIALS] == sorted(FINDINGS)


@pytest.fixture(scope="module")
def shown():
    """The outputs of each of these cells."""
    cells = {
        "setup": f"""
import sys, faircoplan
keys = {{"hours": 0.1, "operators": {{{NAME!r}: {{}}}}}}
sent = []
get_ipython().display_pub.register_hook(lambda m: sent.append(m["content"].get("data")) or m)
print(sys.executable)
""",
        "scenario": "scenario = faircoplan.load_scenario(overrides=keys)\nscenario",
        "run": "run = faircoplan.simulate(scenario)\nrun",
        "requests": "print(run.flights.height)",
        "study": f"""
sweep = {{"operators": [{{{NAME!r}: {{}}}}], "seed": list(range(22))}}
faircoplan.run_study(None, {{"hours": 0.05, "study.replications": 1}}, sweep=sweep, out="o", jobs=1)
""",
        "bars": "print(sent)\nsent.clear()",
        "own progress": "faircoplan.simulate(scenario, progress=lambda *_: None)\nprint(sent)",
    }
    notebook = execute(new_notebook(cells=[new_code_cell(code) for code in cells.values()]))
    return {name: cell.outputs for name, cell in zip(cells, notebook.cells, strict=True)}


def test_the_kernel_is_this_interpreter(shown):
    assert shown["setup"][0].text.strip() == sys.executable


def test_a_scenario_shows_only_its_changed_keys_as_text(shown):
    html = shown["scenario"][0].data["text/html"]
    assert "<td>hours</td><td>0.1</td>" in html and ESCAPED in html
    assert NAME not in html and "gamma" not in html


def test_a_run_shows_its_headline(shown):
    html = shown["run"][0].data["text/html"]
    assert f"<td>Requests</td><td>{shown['requests'][0].text.strip()}</td>" in html
    assert html.partition("<details>")[0].count("<tr>") <= 6


def test_a_study_shows_its_first_rows_as_text(shown):
    html = shown["study"][-1].data["text/html"]
    assert "<th>Seed</th>" in html and ESCAPED in html and NAME not in html
    assert html.partition("<b>Summary")[2].count("<tr>") == 1 + 20 and "2 more rows" in html


def test_long_work_shows_a_bar_that_goes_when_it_ends(shown):
    bars = shown["bars"][0].text
    assert re.search(r"</progress> Requests \d+/\d+", bars)
    assert re.search(r'max="22"></progress> Days \d+/22', bars)
    assert [output.output_type for output in shown["run"]] == ["execute_result"]


def test_the_callers_own_progress_takes_the_place_of_the_bar(shown):
    assert [output.text for output in shown["own progress"]] == ["[]\n"]
