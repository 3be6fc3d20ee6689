"""The report of one simulated day."""

from analysis.plots.colours import PLANNER_NAMES
from analysis.report.content import Report, Section
from analysis.report.run.charts import delay_charts, map_charts, negotiates, queue_chart
from analysis.report.run.replay import replay_data
from analysis.report.run.tables import refusal_tables, service_tables
from analysis.saved.run import Run
from analysis.text.run import cautions, headline


def run_report(run: Run) -> Report:
    replay = [Section("Replay", replay=replay_data(run))] if run.paths.height else []
    return Report(
        kind="run",
        subtitle=_subtitle(run),
        headline=headline(run),
        cautions=[*cautions(run), *run.info["warnings"]],
        notes=[*run.info["notes"], *_absences(run)],
        sections=[
            Section("Airspace", map_charts(run)),
            *replay,
            Section("Delay and refusals", delay_charts(run), refusal_tables(run)),
            Section("Service", [queue_chart(run)], service_tables(run)),
        ],
        keys=run.scenario,
        info=run.info,
    )


def _subtitle(run: Run) -> str:
    scenario, planner = run.scenario, run.scenario["planner"]
    gamma = f" with γ = {planner['gamma']:g}" if planner["method"] == "fair-coplan" else ""
    vertiports = (run.resources["kind"] == "vertiport").sum()
    return (
        f"{PLANNER_NAMES[planner['method']]}{gamma} · {round(scenario['hours'], 2):g} h of demand "
        f"in {scenario['step_minutes']:g}-minute steps · {vertiports:,} vertiports on "
        f"{scenario['airspace']['rows']} × {scenario['airspace']['cols']} cells · "
        f"seed {scenario['seed']}"
    )


def _absences(run: Run) -> list[str]:
    """Why a part of the usual report is missing."""
    reasons = []
    if run.paths.is_empty():
        reasons.append("No flight was planned, so there is nothing to replay.")
    if not negotiates(run):
        reasons.append("TFMP has no proposals, so there are no conflicts, F or L(v)/L(u) to show.")
    return reasons
