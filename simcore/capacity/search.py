"""Bracket the level at which a target is just met, and measure it with replicated days."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from analysis.measures.summary import MEASURES
from analysis.measures.targets import Target
from analysis.studies.capacity import SERVICE, Capacity
from analysis.tables.schema import is_flown_with_error
from analysis.tables.study import STEP
from analysis.text.cautions import CROWDING, NEEDS_AN_ERROR
from planning.errors import InputError
from simcore.capacity.bracketing import Bracketing
from simcore.capacity.levels import Levels
from simcore.capacity.searched_key import (
    DEMAND_KEYS,
    SPACING,
    SearchedKey,
    refuse_hopeless_demand,
)
from simcore.day.problem import Problem
from simcore.day.progress import Progress, or_notebook_bar
from simcore.day.simulation import Simulation
from simcore.scenario.keys import Scenario
from simcore.scenario.loading import keys_set_in, validated, value_of
from simcore.scenario_file import ScenarioFile
from simcore.study.design.draws import identity_of
from simcore.study.design.resolution import judged_in_minutes, refuse_steps
from simcore.study.design.settings import StudyKeys, check_measure
from simcore.study.measures import load_measures
from simcore.study.workers.bundle import Bundle
from simcore.study.workers.start import start_workers
from simcore.uncertainty.table import read_uncertain

_SERVICE_LEVEL = 0.95
_MOST_LEVELS = 12


def find_capacity(
    scenario: Scenario | None = None,
    *,
    vary: str | None = None,
    target: str | None = None,
    service_level: float | None = None,
    uncertain: Mapping[str, Any] | None = None,
    replications: int = 6,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    tell: Callable[[str], None] = lambda _: None,
    measures: Sequence[object] = (),
) -> Capacity:
    """Find the value of a key at which a target is just met, by the mean across days.

        find_capacity(load_scenario("city.toml"), service_level=0.9).estimate
        find_capacity(vary="airspace.hub_capacity", target="mean_tdc_total <= 0.5").estimate

    `vary` is any key that takes an amount. By default it is `demand.rate`, or `demand.scale` if the
    flights are given. With no `target`, `service_level` of the trips, or else 95%, must be planned
    at first try. Each level near the answer gets `replications` days.

    `uncertain`, `jobs`, `scheduler` and `progress` are as for `run_study`, and `tell` is given a
    line on each level tried. `measures` are more to give for each level, as in `study.measures`.
    """
    drawn, _ = read_uncertain({}, {"uncertain": uncertain or {}}, "")
    file = ScenarioFile(None, keys_set_in(scenario or Scenario()), {}, drawn)
    question = vary, target, service_level, replications, measures
    return search(file, *question, jobs=jobs, scheduler=scheduler, progress=progress, tell=tell)


def search(
    file: ScenarioFile,
    vary: str | None,
    target: str | None,
    service_level: float | None,
    replications: int,
    measures: Sequence[object],
    *,
    jobs: int | None,
    scheduler: str | None,
    progress: Progress | None,
    tell: Callable[[str], None],
) -> Capacity:
    if replications < 2:
        raise InputError(f"--replications {replications}: an interval needs 2 days or more.")
    asked = {"study.measures": list(measures)} if measures else {}
    settings = validated(StudyKeys, {}, asked, None).study
    own = settings.own_measures
    load_measures(own)
    goal = _goal(target, service_level, own)
    if STEP in (vary, *file.uncertain.distributions):
        refuse_steps(goal.measure, f"--target {target!r}")
        settings = judged_in_minutes(settings)
    file, day, key = _start(file, vary, tell)
    if goal.measure in CROWDING and not is_flown_with_error(
        file.sampler().typical.model_dump(include={"flying"})
    ):
        raise InputError(f"--target {target!r}: no day has this measure. {NEEDS_AN_ERROR}")
    is_service = goal.measure in (SERVICE, "share_first_try") and goal.comparison == ">="
    can_only_fall = is_service and key.dotted in DEMAND_KEYS
    if can_only_fall:
        refuse_hopeless_demand(day.demand, goal.value)
    first, solver = day.scenario.replication, day.solver.description
    with (
        start_workers(_bundle(file, own), jobs, scheduler, [solver], tell) as workers,
        or_notebook_bar(progress, "Days") as shown,
    ):
        levels = Levels(file, key, range(first, first + replications), workers, solver, own, shown)
        bracketing = Bracketing(key, goal, levels, tell)
        bracket = bracketing.by_first_days() if can_only_fall else bracketing.by_means()
        tried = bracket.levels
        while True:  # Add levels on either side, until the interval lies between them.
            capacity = Capacity(
                key.dotted,
                _SERVICE_LEVEL if target else goal.value,
                day.problem.inputs.hours,
                key.requests_per_level,
                *levels.replicated(tried),
                measures=tuple(settings.columns) if measures else (),
                target=str(goal) if target else None,
                is_met_above=bracket.is_met_above,
                is_whole=key.allowed.whole,
            )
            if bracket.is_final or len(tried) >= _MOST_LEVELS:
                return capacity
            ends = {-1: tried[0], 1: tried[-1]}
            wanted = (bracketing.next(ends[side], side, SPACING) for side in capacity.open_sides)
            if not (further := [level for level in wanted if level is not None]):
                return capacity
            tried = sorted([*tried, *further])


def _goal(target: str | None, service_level: float | None, own: Mapping[str, object]) -> Target:
    if target is None:
        share = _SERVICE_LEVEL if service_level is None else service_level
        if not 0 < share < 1:
            raise InputError(
                f"--service-level {share:g}: give a share above 0 and below 1, such as 0.95."
            )
        return Target(SERVICE, ">=", share)
    if service_level is not None:
        raise InputError("--target and --service-level each give the target. Keep one.")
    try:
        goal = Target.parse(target)
        built_in = (m.name for m in (*MEASURES, *MEASURES.twins) if m.in_summarise)
        check_measure(goal.measure, [*built_in, *own])
    except ValueError as error:
        raise InputError(f"--target {target!r}: {error}.") from None
    return goal


def _start(
    file: ScenarioFile, vary: str | None, tell: Callable[[str], None]
) -> tuple[ScenarioFile, Simulation, SearchedKey]:
    """The file with the searched key no longer uncertain, its typical day, and that key."""
    scenario = file.sampler().typical
    if vary in DEMAND_KEYS and not value_of(scenario, vary):
        file = file.with_fixed(vary, value_of(Scenario(), vary))
        scenario = file.sampler().typical
    day = Simulation.of(Problem.of(scenario))
    demand = day.demand
    key = SearchedKey.of(vary, day.problem, demand)
    for warning in demand.warnings:
        tell(f"Warning: {warning}")
    if key.dotted in file.uncertain.distributions:
        tell(f"{key.dotted} is searched, and not drawn.")
    file = file.with_fixed(key.dotted, key.level(key.start))
    if drawn := file.uncertain.distributions:
        tell(f"Each day draws its own {', '.join(drawn)}. The target is for the mean across days.")
    return file, day, key


def _bundle(file: ScenarioFile, own_measures: Mapping[str, object]) -> Bundle:
    bundle, sampler = Bundle(), file.sampler()

    def pack(scenario: Scenario) -> dict[str, Any]:
        return bundle.add(Simulation.of(Problem.of(scenario)).scenario)

    pack(sampler.typical)
    for key in sampler.distributions:
        identity_of(sampler, key, pack)
    for measure in own_measures.values():
        bundle.add_code(measure)
    return bundle
