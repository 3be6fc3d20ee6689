"""Bracket the level at which a target is just met, and measure it with replicated days."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

from analysis.measures.summary import MEASURES
from analysis.measures.targets import Target
from analysis.studies.capacity import SERVICE, Capacity
from analysis.studies.capacity_overview import cautions_of
from analysis.tables.study import STEP
from analysis.text.cautions import CROWDING, cautions_on_truncated
from planning.errors import InputError
from simcore.capacity.bracketing import Bracketing
from simcore.capacity.lacking import check_operator, refuse_hopeless_demand, refuse_what_is_lacking
from simcore.capacity.levels import Levels
from simcore.capacity.searched_key import DEMAND_KEYS, SPACING, SearchedKey
from simcore.capacity.settling import settled
from simcore.day.problem import Problem
from simcore.day.progress import Progress, or_notebook_bar
from simcore.day.simulation import Simulation
from simcore.scenario.keys import Scenario
from simcore.scenario.loading import keys_set_in, value_of
from simcore.scenario_file import ScenarioFile
from simcore.study.design.draws import identity_of
from simcore.study.design.resolution import judged_in_minutes, refuse_steps
from simcore.study.design.settings import check_measure, measuring_keys
from simcore.study.measures import load_measures, warnings_on_warm_up
from simcore.study.warm_up import end_of_warm_up
from simcore.study.workers.bundle import Bundle
from simcore.study.workers.start import start_workers
from simcore.uncertainty.table import read_uncertain

_SERVICE_LEVEL = 0.95
_MOST_LEVELS = 12
_MOST_WARNINGS = 10


def find_capacity(
    scenario: Scenario | str | PathLike[str] | None = None,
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
    warm_up_minutes: float | None = None,
    control_variates: bool | None = None,
) -> Capacity:
    """Find the value of a key at which a target is just met, by the mean across days.

        find_capacity(load_scenario("city.toml"), service_level=0.9).estimate
        find_capacity(vary="airspace.hub_capacity", target="mean_tdc_total <= 0.5").estimate

    `vary` is any key that takes an amount. By default it is `demand.rate`, or `demand.scale` if the
    flights are given. With no `target`, `service_level` of the trips, or else 95%, must be planned
    at first try. Each level near the answer gets `replications` days.

    `uncertain`, `jobs`, `scheduler` and `progress` are as for `run_study`, and `tell` is given a
    line on each level tried. `measures` are more to give for each level, as in `study.measures`.

    Given the path of a study file, it uses that file's uncertain keys, own measures, warm-up and
    `control_variates`, as the command does. Each of the result's `cautions` is also a warning.
    """
    keys: dict[str, Any] = {"study.measures": list(measures)} if measures else {}
    keys |= {} if warm_up_minutes is None else {"study.warm_up_minutes": warm_up_minutes}
    keys |= {} if control_variates is None else {"study.control_variates": control_variates}
    if isinstance(scenario, str | PathLike):
        more = {f"uncertain.{key}": given for key, given in (uncertain or {}).items()}
        file = ScenarioFile.read(scenario, more)
    else:
        drawn, _ = read_uncertain({}, {"uncertain": uncertain or {}}, "")
        file = ScenarioFile(None, keys_set_in(scenario or Scenario()), {}, drawn)
    question = vary, target, service_level, replications, keys
    found = search(file, *question, jobs=jobs, scheduler=scheduler, progress=progress, tell=tell)
    for caution in found.cautions:
        warnings.warn(caution, stacklevel=2)
    return found


def search(
    file: ScenarioFile,
    vary: str | None,
    target: str | None,
    service_level: float | None,
    replications: int,
    study_keys: Mapping[str, Any],
    *,
    jobs: int | None,
    scheduler: str | None,
    progress: Progress | None,
    tell: Callable[[str], None],
) -> Capacity:
    """`study_keys` replace the file's own `MEASURING_KEYS`."""
    if replications < 2:
        raise InputError(f"--replications {replications}: an interval needs 2 days or more.")
    settings = measuring_keys(file.path, study_keys)
    own = settings.own_measures
    on_warm_up = warnings_on_warm_up(load_measures(own), settings.warm_up_minutes)
    goal = _goal(target, service_level, own)
    if vary and vary.startswith("flying.") and goal.measure not in (*CROWDING, *own):
        raise InputError(
            f"--vary {vary}: errors change no plan, so they cannot move {goal.measure}. "
            'Give a target for crowding, such as --target "share_crowded <= 0.05".'
        )
    if STEP in (vary, *file.uncertain.distributions):
        refuse_steps(goal.measure, f"--target {target!r}")
        settings = judged_in_minutes(settings)
    file, day, key, doubts = _start(file, vary, tell)
    end_of_warm_up(day.problem, settings.warm_up_minutes)
    numbers = range(day.scenario.replication, day.scenario.replication + replications)
    sampler, solver = file.sampler(), day.solver.description
    refuse_what_is_lacking(key.dotted, goal.measure, [sampler.scenario(n) for n in numbers])
    # With a fleet, only the first of these counts those who never get a flight.
    shares = (SERVICE,) if day.scenario.has_fleet else (SERVICE, "share_first_try")
    can_only_fall = goal.measure in shares and goal.comparison == ">=" and key.dotted in DEMAND_KEYS
    if can_only_fall:
        refuse_hopeless_demand(day.demand, goal.value)
    with (
        start_workers(_bundle(file, own), jobs, scheduler, [solver], tell) as workers,
        or_notebook_bar(progress, "Days") as shown,
    ):
        levels = Levels(file, key, numbers, workers, solver, settings, shown)
        bracketing = Bracketing(key, goal, levels, tell)
        bracket = bracketing.by_first_days() if can_only_fall else bracketing.by_means()
        tried: list[float] = []

        def with_levels(*more: float) -> Capacity:
            tried.extend(more)
            days = levels.replicated(sorted(tried))
            return Capacity(
                key.dotted,
                _SERVICE_LEVEL if target else goal.value,
                day.problem.inputs.hours,
                key.requests_per_level,
                *(days.measures, days.use, days.failures),
                measures=tuple(settings.columns if "study.measures" in study_keys else own),
                target=str(goal) if target else None,
                is_met_above=bracket.is_met_above,
                is_whole=key.allowed.whole,
                step_minutes=key.step,
                warm_up_minutes=settings.warm_up_minutes,
                controls=days.luck if settings.control_variates else None,
            )

        capacity = with_levels(*bracket.levels)
        # Add levels on either side, until the interval lies between them.
        while not bracket.is_final and len(tried) < _MOST_LEVELS:
            ends = {-1: min(tried), 1: max(tried)}
            wanted = (bracketing.next(ends[side], side, SPACING) for side in capacity.open_sides)
            if not (further := [level for level in wanted if level is not None]):
                break
            capacity = with_levels(*further)
        capacity = settled(
            capacity, key, lambda at: None if levels.refusal(at) else with_levels(at)
        )
        answer = tried if capacity.estimate is None else [capacity.estimate]
        said = levels.replicated(answer).warnings["warning"].unique(maintain_order=True).to_list()
        doubts += [*on_warm_up, *levels.warnings_on_resolution(tried)]
    doubts += said[:_MOST_WARNINGS]
    if more := said[_MOST_WARNINGS:]:
        doubts.append(f"These days gave {len(more):,} more warnings. A study keeps them all.")
    doubts += cautions_on_truncated({key: d.dropped for key, d in sampler.truncated.items()})
    if capacity.estimate is None:
        doubts.append(f"There is no estimate, since {capacity.why_not_found}.")
    return replace(capacity, cautions=(*doubts, *cautions_of(capacity)))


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
        built_in = (m.name for m in (*MEASURES, *MEASURES.twins))
        check_measure(goal.measure, [*built_in, *own])
    except ValueError as error:
        raise InputError(f"--target {target!r}: {error}.") from None
    return goal


def _start(
    file: ScenarioFile, vary: str | None, tell: Callable[[str], None]
) -> tuple[ScenarioFile, Simulation, SearchedKey, list[str]]:
    """The file with the key set to its first level, its typical day, that key, and any doubts."""
    scenario = file.sampler().typical
    if vary in DEMAND_KEYS and not value_of(scenario, vary):
        file = file.with_fixed(vary, value_of(Scenario(), vary))
        scenario = file.sampler().typical
    day = Simulation.of(Problem.of(scenario))
    key = SearchedKey.of(vary, day.problem, day.demand)
    doubts = check_operator(key.dotted, day)
    if key.dotted in file.uncertain.distributions:
        tell(f"{key.dotted} is searched, and not drawn.")
    is_unset = value_of(scenario, key.dotted) is None
    while True:
        try:
            fixed = file.with_fixed(key.dotted, key.level(key.start))
            day = Simulation.of(Problem.of(fixed.sampler().typical))
            break
        except InputError:  # A key that is unset starts high, and that may be past its limit.
            if not (is_unset and key.step and key.start > 2 * key.step):
                raise
            key = replace(key, start=key.level(key.start / 2))
    for warning in dict.fromkeys([*day.warnings, *day.demand.warnings]):
        tell(f"Warning: {warning}")
    file = fixed
    if drawn := file.uncertain.distributions:
        tell(f"Each day draws its own {', '.join(drawn)}. The target is for the mean across days.")
    return file, day, key, doubts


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
