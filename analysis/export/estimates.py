"""A study's summary and differences, in full for a spreadsheet or rounded for a paper."""

import re
from collections.abc import Iterator

import polars as pl

from analysis.export.spreadsheet import as_text, for_excel
from analysis.measures.registry import STEPS
from analysis.measures.summary import MEASURES
from analysis.saved.study import Study
from analysis.tables.study import fixed_steps, point_frame
from analysis.text.estimates import (
    baseline_name,
    estimate_text,
    interval_name,
    measures_of_interest,
    method_name,
    point_labels,
    rows_by,
    shares_flown,
)
from analysis.text.labels import with_labels
from analysis.text.layout import MISSING, Table, minutes_text

# What a page of LaTeX's `article` holds, in small letters. A column's margins are as wide as three.
_PAGE_WIDTH, _PAGE_HEIGHT, _MARGINS = 80, 42, 3
_LETTERS_IN_A_LINE = 16
_IN_LATEX = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*-"},  # Or they might join what comes before them.
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    **{"±": r"$\pm$", "−": "$-$", "×": r"$\times$", "≤": r"$\le$", "≥": r"$\ge$"},
    **{"α": r"$\alpha$", "γ": r"$\gamma$", "ε": r"$\varepsilon$", "Δ": r"$\Delta$"},
}


def estimates_to_csv(study: Study) -> str:
    """Every row and column of both tables, with each measure's `label` and `unit`."""
    baselines = point_frame(study.info).select("point", "baseline")
    differences = study.differences.join(baselines, on="point", maintain_order="left")
    parts = {"summary": study.summary, "differences": differences}
    both = pl.concat(
        (part.with_columns(table=pl.lit(name)) for name, part in parts.items()),
        how="diagonal_relaxed",
    )
    measures = [MEASURES.named(name) for name in both["measure"]]
    both = both.with_columns(
        label=pl.Series([each.label for each in measures], dtype=pl.String),
        unit=pl.Series(
            ["share" if m.is_share else m.unit or None for m in measures], dtype=pl.String
        ),
    )
    first = ["table", *study.swept, "measure", "label", "unit"]
    both = both.select(*first, *both.drop(*first, "point", "baseline").columns, "point", "baseline")
    texts = (name for name, kind in both.schema.items() if kind == pl.String)
    return for_excel(both.with_columns(map(as_text, texts)))


def estimates_to_latex(study: Study) -> str:
    """Tables to `\\input`, which need no package. The study's cautions are comments above them."""
    names = [*shares_flown(study), *measures_of_interest(study)]
    measures = list(dict.fromkeys(MEASURES.comparable(name, study.days).name for name in names))
    interval = f"Each is given ± half its {interval_name(study)}, or with that interval's ends."
    has_steps = any(MEASURES.named(name).unit.startswith(STEPS) for name in measures)
    if has_steps and len(steps := set(fixed_steps(study.info))) == 1:
        interval += f" A step is {minutes_text(*steps)}."
    means = f"Means across days{method_name(study.summary)}. {interval}"
    paired = f"Differences from {baseline_name(study)}, paired by day, with shares in points. "
    lines = [f"% {' '.join(caution.split())}" for caution in study.cautions]
    lines += _tables(study, "summary", measures, means)
    lines += _tables(study, "differences", measures, paired + means)
    return "\n".join(lines) + "\n"


def beyond_pdflatex(latex: str) -> list[str]:
    """The letters that pdfLaTeX may not know unaided, which are all but Western Europe's."""
    body = re.sub(r"(?m)^%.*", "", latex)
    return sorted({letter for letter in body if not letter.encode("cp1252", "ignore")})


def _tables(study: Study, name: str, measures: list[str], caption: str) -> Iterator[str]:
    """As many as it takes for each to fit a page. A column is its heading, and then its cells."""
    table = getattr(study, name)
    found, listed = rows_by(table, "point", "measure"), set(table["point"])
    points = {point: keys for point, keys in point_labels(study).items() if point in listed}
    values = [{key: each[key] for key in study.swept} for each in points.values()]
    named = with_labels(Table(name, caption, values, len(study.swept)), study.swept).rows
    keys = [[label, *(row[label] for row in named)] for label in next(iter(named), {})]
    pages: list[list[list[str]]] = []
    for measure in measures if points else ():
        cells = [found.get((point, measure)) for point in points]
        texts = (estimate_text(measure, cell, signed=name == "differences") for cell in cells)
        column = [MEASURES.named(measure).label_with_unit, *(t.replace("-", "−") for t in texts)]
        days = [
            "Days",
            *(str(cell["days"]) if cell and cell["days"] else MISSING for cell in cells),
        ]
        # A measure that is undefined on some days has a count of its own.
        is_counted = pages and all(
            own in (shown, MISSING) for own, shown in zip(days, pages[-1][len(keys)], strict=True)
        )
        if is_counted and sum(map(_width, [*pages[-1], column])) <= _PAGE_WIDTH:
            pages[-1].append(column)
        else:
            pages.append([*keys, days, column])
    tallest = max((len(_lines(cell)) for column in keys for cell in column[1:]), default=1)
    most = max(1, _PAGE_HEIGHT // tallest)
    parts = [(page, start) for page in pages for start in range(1, len(points) + 1, most)]
    for number, (columns, start) in enumerate(parts, 1):
        sides = "l" * len(keys) + "r" * (len(columns) - len(keys))
        rows = [
            " & ".join(map(_stacked, row, sides)) + r" \\" for row in zip(*columns, strict=True)
        ]
        part = f" Part {number} of {len(parts)}." * (len(parts) > 1)
        yield from (r"\begin{table}[htbp]", r"\centering\footnotesize")
        yield rf"\caption{{{_escaped(caption + part)}}}"
        yield rf"\label{{tab:{name}{f'-{number}' * (number > 1)}}}"
        yield from (rf"\begin{{tabular}}{{{sides}}}", r"\hline", rows[0], r"\hline")
        yield from rows[start : start + most]
        yield from (r"\hline", r"\end{tabular}", r"\end{table}", "")


def _width(column: list[str]) -> int:
    return _MARGINS + max(len(line) for cell in column for line in _lines(cell))


def _lines(text: str) -> list[str]:
    """A long text is broken after spaces, dots and the like, to keep its column narrow."""
    if re.fullmatch(r"[\d\s.%±+−()eto]*", text):  # An estimate stays whole.
        return [text]
    lines = [""]
    for piece in re.split(r"(?<=[\s_/])|(?<=\D\.)", text):
        if lines[-1] and len((lines[-1] + piece).strip()) > _LETTERS_IN_A_LINE:
            lines.append("")
        lines[-1] += piece
    return lines


def _stacked(text: str, side: str) -> str:
    lines = list(map(_escaped, _lines(text)))
    stack = rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}" + r"\\".join(lines) + r"\end{tabular}"
    return stack if lines[1:] else lines[0]


def _escaped(text: str) -> str:
    printable = (letter for letter in " ".join(text.split()) if letter.isprintable())
    return re.sub(r"\{-\}(?!\{-\})", "-", "".join(_IN_LATEX.get(each, each) for each in printable))
