"""The manual's reference agrees with the code, and its links and paths lead somewhere."""

import ast
import dataclasses
import inspect
import json
import re
import runpy
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import get_args, get_origin

import pytest
from pydantic import BaseModel

import faircoplan
from analysis.tables.schema import TABLES
from faircoplan import plots
from simcore.behaviour.operators import OBJECTIVES
from simcore.behaviour.policies import POLICIES
from simcore.study.design.settings import StudyKeys

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
NOTEBOOKS = sorted(DOCS.glob("tutorials/*.ipynb"))


def page_id(page):
    return page.relative_to(ROOT).as_posix()


def reference(name):
    return (DOCS / "reference" / f"{name}.md").read_text("utf-8")


def in_code(text):
    return re.findall(r"`([^`\n]+)`", text)


def rows(text, heading):
    """The heading's first cell and each row's cells, for the tables whose heading matches."""
    for table in re.findall(r"(?:^\|.*\n)+", text, re.MULTILINE):
        head, _, *body = ([c.strip() for c in row.split("|")[1:-1]] for row in table.splitlines())
        if re.fullmatch(heading, head[0]):
            yield from ((head[0], cells) for cells in body)


def listed(text, heading):
    """The names in the first column of those tables, without their arguments."""
    return [name.split("(")[0] for _, row in rows(text, heading) for name in in_code(row[0])]


def keys_of(model, prefix=""):
    """Each dotted key with its default, which is None if it is unset, empty or required."""
    for name, field in model.model_fields.items():
        inner = (field.annotation, *get_args(field.annotation))
        tables = [t for t in inner if inspect.isclass(t) and issubclass(t, BaseModel)]
        if tables and prefix != "changes.":  # A change's restrictions have the airspace's keys.
            named = "NAME." if get_origin(field.annotation) is dict else ""
            yield from keys_of(tables[0], f"{prefix}{name}.{named}")
        else:
            is_blank = field.is_required() or field.default_factory
            yield prefix + name, None if is_blank else field.default


def documented_keys():
    for heading, (names, defaults, _) in rows(reference("keys"), r"(.* )?key"):
        values = tomllib.loads(f"x = [{defaults.replace('`', '')}]")["x"]
        values += [None] * (len(in_code(names)) - len(values))
        for prefix in [f"{table.strip('[]')}." for table in in_code(heading)] or [""]:
            yield from zip((prefix + name for name in in_code(names)), values, strict=True)


def test_every_key_is_listed_once_with_its_default():
    keys = dict([*keys_of(faircoplan.Scenario), *keys_of(StudyKeys)])
    # It is required, and shares its row with a restriction's capacity, which is not.
    keys["airspace.capacities.capacity"] = 0
    assert dict(documented_keys()) == keys
    assert len(list(documented_keys())) == len(keys)


def test_every_policy_and_objective_is_listed_with_its_parameters():
    def defaults(kind):
        fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else []
        return {field.name: getattr(kind(), field.name) for field in fields}

    items = re.findall(r"^- `([\w-]+)`(?: \((.*?)\))?", reference("keys"), re.MULTILINE)
    documented = {name: tomllib.loads("\n".join(in_code(given))) for name, given in items}
    assert documented == {name: defaults(kind) for name, kind in (POLICIES | OBJECTIVES).items()}


def test_every_table_of_a_run_is_listed_with_its_columns():
    text, documented = reference("tables"), {}
    for _, (tables, _, columns) in rows(text, "table"):
        for table in in_code(tables):
            names = in_code(columns) or listed(text, f"`{table}` column")
            documented[table] = {name.replace("N", n) for name in names for n in "123"}
    assert documented == {name: set(columns) for name, columns in TABLES.items()}


def test_every_table_of_a_study_is_listed_with_its_columns(tmp_path):
    keys = {"hours": 0.05, "study": {"replications": 2, "baseline": {"seed": 1}}}
    study = faircoplan.run_study(None, keys, sweep={"seed": [1, 2]}, out=tmp_path, jobs=1)
    text = reference("tables")
    assert sorted(listed(text, "study table")) == sorted(f.stem for f in tmp_path.glob("*.parquet"))
    for _, (table, unit, columns) in rows(text, "study table"):
        if in_code(columns):
            expected = {"seed", "point", *in_code(unit), *in_code(columns)}
            assert set(getattr(study, table.strip("`")).columns) == expected
    assert set(json.loads((tmp_path / "study.json").read_text("utf-8"))) <= set(in_code(text))
    measures = study.days.drop("seed", "replication", "point").columns
    in_table = list(rows(reference("measures"), "measure"))
    twins = [f"{in_code(row[0])[0]}_minutes" for _, row in in_table if row[1].startswith("steps")]
    assert sorted(listed(reference("measures"), "measure") + twins) == sorted(measures)


def test_the_table_of_measures_is_as_the_registry_has_it():
    refreshed = runpy.run_path(str(DOCS / "reference" / "refresh.py"))["refreshed"]
    assert reference("measures") == refreshed(), "Run: python docs/reference/refresh.py"


def test_every_command_is_listed_with_its_flags(cli, capsys):
    def help_of(*command):
        with pytest.raises(SystemExit):
            cli(*command, "--help")
        return capsys.readouterr().out

    documented = {
        in_code(usage)[0].split()[0]: set(in_code(flags))
        for _, (usage, flags, _) in rows(reference("commands"), "command")
    }
    assert documented == {
        command: set(re.findall(r"^  (--[\w-]+)", help_of(command), re.MULTILINE))
        for command in re.findall(r"^    (\w+) ", help_of(), re.MULTILINE)
    }


def test_every_public_name_is_listed():
    text = reference("python")
    assert set(listed(text, "name")) <= set(faircoplan.__all__)
    assert set(faircoplan.__all__) <= {code.split("(")[0] for code in in_code(text)}
    functions = set(re.findall(r"`(\w+)\(", reference("figures")))
    assert functions == set(plots.__all__)


def calls_in(text):
    """Each call that is written as code, with the name of what it calls."""
    for code in in_code(text):
        with suppress(SyntaxError):
            for node in ast.walk(ast.parse(code)):
                if isinstance(node, ast.Call):
                    yield ast.unparse(node.func).rpartition(".")[2], node


def assert_can_be_called(function, call):
    """An argument that is named after a parameter must also go to that parameter."""
    signature = inspect.signature(function)
    given = [ast.unparse(argument) for argument in call.args]
    try:
        bound = signature.bind(*given, **{each.arg: each.arg for each in call.keywords})
    except TypeError as error:
        pytest.fail(f"{ast.unparse(call)}: {error}")
    for parameter, argument in bound.arguments.items():
        assert argument == parameter or argument not in signature.parameters, ast.unparse(call)


def test_every_signature_can_be_called_as_it_is_written():
    public = {name: getattr(each, name) for each in (faircoplan, plots) for name in each.__all__}
    calls = [call for page in PAGES for call in calls_in(page.read_text("utf-8"))]
    calls = [(public[name], call) for name, call in calls if name in public]
    assert len(calls) > 40
    for function, call in calls:
        assert_can_be_called(function, call)


def test_what_a_plug_in_is_said_to_be_given_exists_and_can_be_called():
    given = {"Retry": faircoplan.Retry()}

    class Idle:
        def plan(self, round):
            given.update(Round=round, Options=round.options(round.requests[0]))

        def decide(self, failure):
            given.update(Failure=failure)
            return faircoplan.GiveUp()

        def dispatch(self, fleet):
            given.update(Fleet=fleet)

    keys = {"hours": 0.05, "planner.method": Idle, "resubmission.policy": Idle}
    for more in ({}, {"fleet": {"aircraft": 1, "dispatcher": Idle}, "drain_hours": 0}):
        faircoplan.simulate(faircoplan.load_scenario(overrides=keys | more))
    for kind, found in given.items():
        table = [cells for _, cells in rows(reference("python"), f"`{kind}` member")]
        assert table
        for members, meaning in table:
            assert all(hasattr(found, name.split("(")[0]) for name in in_code(members)), members
            for name, call in calls_in(members):
                assert_can_be_called(getattr(found, name), call)
            for name, call in calls_in(meaning * (members == "`airspace`")):
                assert_can_be_called(getattr(found.airspace, name), call)
    assert len(given) == 5


def links(page):
    found = re.findall(r'\]\(([^)]+)\)|src="([^"]+)"', page.read_text("utf-8"))
    for link in map("".join, found):
        if not link.startswith("http"):
            target, _, anchor = link.partition("#")
            yield (page.parent / target).resolve() if target else page, anchor


@pytest.mark.parametrize("page", PAGES + NOTEBOOKS, ids=page_id)
def test_links_and_their_anchors_resolve(page):
    for file, anchor in links(page):
        assert file.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_links_to_every_page():
    assert {page.resolve() for page in PAGES[1:]} <= {file for file, _ in links(PAGES[0])}


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_the_paths_that_a_page_names_exist(page):
    folders = "analysis|benchmarks|demand|docs|faircoplan|planning|runs(?!/out)|simcore|tests"
    paths = re.findall(rf"(?<![\w/])(?:{folders})/[\w/.-]*[\w/]", page.read_text("utf-8"))
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_the_pages_that_the_source_points_to_exist():
    folders = ("analysis", "benchmarks", "demand", "faircoplan", "planning", "simcore")
    sources = [file for folder in folders for file in (ROOT / folder).rglob("*.py")]
    named = {
        page
        for file in sources
        for page in re.findall(r"docs/[\w/-]+\.md", file.read_text("utf-8"))
    }
    assert [page for page in named if not (ROOT / page).exists()] == []
