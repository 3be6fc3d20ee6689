"""A study's summary and differences, against its own tables."""

import csv
import io
import shutil
import subprocess
from dataclasses import replace

import polars as pl
import pytest

from analysis.export.estimates import beyond_pdflatex, estimates_to_csv, estimates_to_latex

ODD = "=1+1 & 5% $_{x} #~^ \\input{y}\n[<a>|--]"


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"), newline="")))


@pytest.fixture(scope="module")
def odd_study(paper_study):
    """The value "tfmp" is renamed, and the summary has a column that this export never heard of."""
    info, key = paper_study.info, "planner.method"
    points = [
        point | {"values": point["values"] | {key: ODD}}
        if point["values"][key] == "tfmp"
        else point
        for point in info["points"]
    ]
    summary = paper_study.summary.with_columns(pl.col(key).replace("tfmp", ODD), later=1.5)
    return replace(paper_study, info=info | {"points": points}, summary=summary)


def test_csv_has_every_row_and_number_of_both_tables(paper_study, cli):
    status, out, said = cli("export", paper_study.folder, "--format", "csv")
    assert status == 0 and "Wrote the summary and differences" in said
    rows = pl.read_csv(out.encode(), infer_schema_length=None)
    for name in ("summary", "differences"):
        table = getattr(paper_study, name)
        assert rows.filter(table=name).select(table.columns).rows() == table.rows()
    baselines = paper_study.summary.join(rows, left_on="point", right_on="baseline", how="semi")
    assert set(baselines["planner.method"]) == {"coplan"}
    assert set(rows.filter(measure="share_planned")["unit"]) == {"share"}


def test_latex_has_each_mean_under_its_heading(paper_study, cli, tmp_path):
    assert cli("export", paper_study.folder, "--format", "latex", "--out", "t.tex")[0] == 0
    checked = set()
    for table in (tmp_path / "t.tex").read_text("utf-8").split(r"\begin{table}")[1:]:
        name = "summary" if "tab:summary" in table else "differences"
        head, *rows = (line[:-3].split(" & ") for line in table.splitlines() if " & " in line)
        rate = next(heading for heading in head if "Demand (flights" in heading)
        for row in (dict(zip(head, cells, strict=True)) for cells in rows):
            if row["Planner"] == "TFMP" and "Mean TDC (steps)" in row:
                keys = {"planner.method": "tfmp", "demand.rate": int(row[rate])}
                saved = getattr(paper_study, name).filter(measure="mean_tdc", **keys)
                mean, half = map(float, row["Mean TDC (steps)"].split(r" $\pm$ "))
                assert half == pytest.approx(saved["high"][0] - saved["mean"][0], rel=0.05)
                assert mean == pytest.approx(saved["mean"][0], abs=half / 20)
                assert row["Days"] == "3"
                checked.add((name, row[rate]))
    assert len(checked) == 4


def test_users_text_stays_text(odd_study):
    rows = rows_of(estimates_to_csv(odd_study))
    assert {row["planner.method"] for row in rows if row["later"]} >= {f"'{ODD}"}
    assert any(row["mean"].startswith("-") for row in rows)
    latex = estimates_to_latex(odd_study)
    for part in (r"=1+1 \& 5\% \$\_", r"\textbackslash{}input\{y\}", r"{[}\textless{}a", "{-}-{]}"):
        assert part in latex
    assert beyond_pdflatex(latex) == [] and beyond_pdflatex("% 語\nSão 東") == ["東"]


@pytest.mark.wide
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles_and_fits_the_page(odd_study, tmp_path):
    body = estimates_to_latex(odd_study)
    (tmp_path / "a.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}", "utf-8"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "a.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0 and "Overfull" not in done.stdout, done.stdout


def test_a_format_of_the_other_kind_is_refused(paper_study, odd_folder, cli):
    status, _, said = cli("export", paper_study.folder, "--format", "geojson")
    assert status == 2 and "Give --format csv or latex." in said
    status, _, said = cli("export", odd_folder, "--format", "latex")
    assert status == 2 and "holds a run, which has no latex export" in said
