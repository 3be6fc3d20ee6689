"""What a reader takes away from the page in Chromium: paper, figures and the scenario."""

import re
import shutil
import subprocess
import tomllib
from dataclasses import replace

import pytest

from analysis.report.content import Section
from analysis.report.page import render_page
from analysis.report.repeating import keys_as_toml, relative_names
from analysis.report.run.contents import run_report
from analysis.text.layout import Table
from tests.analysis.report.test_page_in_browser import browser, opened  # noqa: F401

PRINTED = """(selector) => [...document.querySelectorAll(selector)]
  .filter((each) => each.checkVisibility()).map((each) => each.textContent)"""


@pytest.fixture(scope="module")
def wide_folder(busy_run, busy_folder, tmp_path_factory):
    """The busy day's page, with a table that is longer and wider than a sheet."""
    rows = [
        {"Name": "long" * 20 + str(row)} | {f"C{n}": f"{row}.{n:03}1 ± 0.66" for n in range(15)}
        for row in range(70)
    ]
    figures = {file.name: file.read_bytes() for file in (busy_folder / "figures").glob("*.png")}
    report = run_report(busy_run)
    report = report.without({c.name: "" for c in report.charts if f"{c.name}.png" not in figures})
    report = replace(
        report, sections=[*report.sections, Section("Wide", (), [Table("T", "", rows)])]
    )
    folder = tmp_path_factory.mktemp("wide")
    (folder / "report.html").write_text(render_page(report, "wide", figures), "utf-8")
    return folder


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="It reads the PDF with Poppler.")
@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_paper_holds_every_line_and_cell(browser, wide_folder, paper):  # noqa: F811
    with opened(browser, wide_folder) as page:
        page.emulate_media(media="print")
        keys, cells, headings = (
            page.evaluate(PRINTED, s) for s in ("#keys", "td.number", "h2, h3")
        )
        pdf = page.pdf(format=paper)

    def read(*flags):
        done = subprocess.run(
            ["pdftotext", *flags, "-", "-"], input=pdf, capture_output=True, check=True
        )
        return done.stdout.decode()

    text = read("-layout")
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    scenario = "\n".join(lines[lines.index("seed = 1") : lines.index("Notes")])
    assert tomllib.loads(scenario) == tomllib.loads(keys[0])
    words = set(text.split())
    assert len(cells) > 70 * 15 and all(words.issuperset(cell.split()) for cell in cells)
    assert not {sheet.strip().splitlines()[-1].strip() for sheet in text.split("\f")[:-1]} & {
        *headings
    }
    # A browser shrinks every sheet to fit what is too wide, so the title would lose height.
    top, bottom = re.search(r'yMin="(\S+)" xMax="\S+" yMax="(\S+)">wide<', read("-bbox")).groups()
    assert float(bottom) - float(top) > 26


def test_a_figure_can_be_saved_and_the_scenario_copied(browser, busy_folder):  # noqa: F811
    with opened(browser, busy_folder) as page:
        with page.expect_download() as saving:
            page.click("#figure-map .save")
        assert saving.value.suggested_filename == "map.png"
        assert saving.value.path().read_bytes() == (busy_folder / "figures/map.png").read_bytes()
        page.click("#copy")
        page.wait_for_selector("#copied:has-text('Copied')")
        page.evaluate("document.body.append(document.createElement('textarea'))")
        page.focus("textarea")
        page.keyboard.press("ControlOrMeta+V")
        assert page.input_value("textarea") == page.text_content("#keys")


def test_an_empty_figure_is_left_out_with_a_note(odd_folder):
    page = (odd_folder / "report.html").read_text("utf-8")
    assert (
        not (odd_folder / "figures" / "conflicts.png").exists() and "figure-conflicts" not in page
    )
    assert "No proposals conflicted, so there is no figure “Where conflicts arose”." in page


@pytest.mark.parametrize(
    ("files", "names"),
    [
        (["/home/a/x.csv", "/home/a/data/x.csv"], ["x.csv", "data/x.csv"]),
        (["C:\\Users\\a\\x.csv"], ["x.csv"]),
        (["/home/a/in/x.csv", "/mnt/b/in/x.csv"], ["in/x.csv", "in-2/x.csv"]),
    ],
)
def test_files_get_names_that_are_relative_and_distinct(files, names):
    found = relative_names(files)
    assert list(found.values()) == names
    assert tomllib.loads(keys_as_toml({"files": files}, found)) == {"files": names}


def test_a_plug_in_is_renamed_and_a_long_list_folded():
    keys = {"method": "/a/b/mine.py:Planner", "cells": [[n, n] for n in range(40)]}
    text = keys_as_toml(keys, relative_names(["/a/b/mine.py"]))
    assert tomllib.loads(text) == keys | {"method": "mine.py:Planner"}
    assert max(map(len, text.splitlines())) <= 100
