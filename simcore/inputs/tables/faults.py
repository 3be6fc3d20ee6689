"""The report on the rows of a table that cannot be read."""

from collections import defaultdict
from collections.abc import Sequence

from simcore.inputs.messages import counted, some
from simcore.inputs.tables.source import Source

_FAULTS_SHOWN = 10


def report_faults(
    faults: Sequence[tuple[int, str]], source: Source, line_word: str, *, all_bad: bool
) -> None:
    """Refuse the file, or count its bad lines as skipped if the user asked for that."""
    by_problem = defaultdict(list)
    for line, problem in faults:
        by_problem[problem].append(line)
    listing = [
        f"{line_word}{'s' if len(lines) > 1 else ''} {some(lines, 10)}: {problem}"
        for problem, lines in by_problem.items()
    ]
    if len(listing) > _FAULTS_SHOWN:
        listing[_FAULTS_SHOWN:] = [f"and {counted(len(listing) - _FAULTS_SHOWN, 'more fault')}"]
    noun = "bad feature" if line_word == "feature" else "bad row"
    report = "\n  ".join([f"{counted(len(faults), noun)}:", *listing])
    if all_bad or not source.has_table_keys:
        raise source.error(report)
    if not source.keys.skip_bad_rows:
        raise source.error(f"{report}\nMend them, or set {source.section}.skip_bad_rows = true.")
    source.remarks.skipped_rows += len(faults)
    source.warn(f"skipped {report}")
