import pytest

from simcore.plugins.local_modules import data_named


@pytest.mark.parametrize("other_strings", [0, 500])
def test_the_files_that_code_names_are_found_among_any_number_of_strings(
    tmp_path, monkeypatch, other_strings
):
    (home := tmp_path / "work").mkdir()
    monkeypatch.chdir(home)
    named = ["Rates.csv", "./dot.csv", "in/turn.csv", "../above.csv", "é.csv"]
    named.append(str(tmp_path / "whole.csv"))
    files = {(home / name).resolve() for name in [*named, "data/2030/joined.csv"]}
    for file in (*files, home / "unnamed.csv"):
        file.parent.mkdir(parents=True, exist_ok=True)
        file.touch()
    strings = [*named, "data", "2030", "joined.csv", *map("word {}".format, range(other_strings))]
    (code := home / "plug.py").write_text(repr(strings), "utf-8")
    assert {file.resolve() for file in data_named([code], [], []) if file.is_file()} == files
