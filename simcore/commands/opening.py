"""What a command says of its inputs. It comes before any routing, which can take long."""

from collections.abc import Iterable
from pathlib import Path

from simcore.commands.console import tell, warn
from simcore.day.simulation import Simulation
from simcore.scenario.loading import STUDY_TABLES, read_toml
from simcore.scenario.section import dotted


def announce(file: Path | None, notes: Iterable[str], warnings: Iterable[str]) -> None:
    if file and all(value == {} for _, value in dotted(read_toml(file))):
        warn([f"{file} sets no keys, so this runs the defaults, with any --set on top."])
    for note in notes:
        print(note, flush=True)
    warn(warnings)


def announce_day(
    file: Path | None, day: Simulation, on_draws: Iterable[str], warnings: Iterable[str]
) -> None:
    if file and read_toml(file).keys() & STUDY_TABLES:
        tell(f"{file} is a study. Using its scenario, unswept.")
    notes = [f"Solver: {day.solver.description}", *on_draws, *day.problem.inputs.notes]
    announce(file, notes, warnings)


def own_measures(file: Path | None) -> dict[str, object]:
    """Those that the file names, if it is a study."""
    if not (file and "study" in read_toml(file)):
        return {}
    from simcore.study.design.settings import measuring_keys

    return measuring_keys(file, {}).own_measures
