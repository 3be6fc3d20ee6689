"""The report of one simulated day."""

from analysis.plots.maps.backdrop import Backdrop
from analysis.report.content import Report, Section
from analysis.report.equity import run_equity_charts
from analysis.report.run.charts import (
    delay_charts,
    fleet_charts,
    ground_charts,
    has_holdups,
    map_charts,
    negotiates,
    planner_of,
    queue_chart,
    safety_charts,
)
from analysis.report.run.replay import replay_data
from analysis.report.run.tables import (
    cause_tables,
    counts_table,
    measures_table,
    recovery_tables,
    refusal_tables,
    service_tables,
    stands_table,
)
from analysis.saved.run import Run
from analysis.text.run import run_overview
from analysis.text.story import NO_HOLDUPS


def run_report(run: Run, backdrop: Backdrop | None = None) -> Report:
    overview = run_overview(run)
    replay = [Section("Replay", replay=replay_data(run, backdrop))] if run.paths.height else []
    fleet = [Section("Fleet", fleet_charts(run), [stands_table(run)])] if run.has_fleet else []
    ground = [Section("The ground", charts)] if (charts := ground_charts(run)) else []
    safety = [] if run.tracks is None else [Section("Safety", safety_charts(run, backdrop))]
    return Report(
        kind="run",
        subtitle=_subtitle(run),
        overview=overview,
        notes=[*_absences(run), *run.info["notes"], *overview.notes],
        sections=[
            Section("The day", [queue_chart(run)], [counts_table(run), *recovery_tables(run)]),
            *fleet,
            *ground,
            Section(
                "Airspace", map_charts(run, backdrop), cause_tables(run) if has_holdups(run) else []
            ),
            *replay,
            *safety,
            Section(
                "Delay and refusals",
                [*delay_charts(run), *run_equity_charts(run)],
                refusal_tables(run),
            ),
            Section("Service", tables=service_tables(run)),
            Section("Measures", tables=[measures_table(run)]),
        ],
        keys=run.scenario,
        info=run.info,
    )


def _subtitle(run: Run) -> str:
    scenario, airspace = run.scenario, run.scenario["airspace"]
    vertiports = (run.resources["kind"] == "vertiport").sum()
    layout = f"{airspace.get('rows')} × {airspace.get('cols')} cells"
    if run.resources["row"].has_nulls():
        layout = f"corridors of {run.resources.height - vertiports:,} sectors"
    return (
        f"{planner_of(run)} · {round(scenario['hours'], 2):g} h of demand "
        f"in {scenario['step_minutes']:g}-minute steps · {vertiports:,} vertiports on "
        f"{layout} · seed {scenario['seed']}"
    )


def _absences(run: Run) -> list[str]:
    """Why a part of the usual report is missing."""
    reasons = []
    if run.paths.is_empty():
        reasons.append("No flight flew, so there is nothing to replay.")
    if not negotiates(run):
        reasons.append(
            f"{planner_of(run)} has no proposals, so no conflicts, F or L(v)/L(u) to show."
        )
    if not has_holdups(run):
        reasons.append(f"{NO_HOLDUPS} Run it again to see which caused the delay.")
    return reasons
