"""Choosing the request process that the [demand] keys describe, and reading its files."""

from dataclasses import replace
from pathlib import Path

from demand.process import RequestProcess
from simcore.inputs.messages import Remarks
from simcore.inputs.sites.layout import Layout
from simcore.inputs.tables.source import Source
from simcore.inputs.times.spellings import moment_of_key
from simcore.inputs.trips.counts import Count
from simcore.inputs.trips.flows import FlowBuilder, Profile
from simcore.scenario.inline_table import InlineTable
from simcore.scenario.input_keys import DemandSettings

# Readers are imported late: Polars is slow to load, and the default day has no file to read.


def load_requests(
    settings: DemandSettings,
    layout: Layout,
    remarks: Remarks,
    *,
    step_minutes: float,
    hours: float | None,
) -> RequestProcess:
    start = moment_of_key("demand.start", settings.start)
    if settings.requests:
        from simcore.inputs.tables.reader import check_roles
        from simcore.inputs.times.columns import TimeKeys
        from simcore.inputs.trips.schedule_file import REQUEST_ROLES, read_schedule

        check_roles("demand", settings.columns, REQUEST_ROLES)
        source = Source(settings.requests, "demand", settings, remarks)
        return read_schedule(source, layout, TimeKeys(settings, step_minutes), start, hours)

    builder = FlowBuilder(settings, layout, step_minutes=step_minutes, start=start, hours=hours)
    if not (
        settings.od_counts
        or settings.od_weights
        or isinstance(settings.profile, Path | InlineTable)
    ):
        return builder.build(counts=[], profile=[])
    process = builder.build(*_read_tables(settings, layout, remarks, step_minutes))
    if not process.expected_requests:
        remarks.warnings.append(f"There is no demand from {process.window}.")
    remarks.notes.append(
        f"About {process.expected_requests:,.0f} requests are expected from {process.window}."
    )
    return process


def _read_tables(
    settings: DemandSettings, layout: Layout, remarks: Remarks, step_minutes: float
) -> tuple[list[Count], Profile]:
    from simcore.inputs.tables.reader import check_roles
    from simcore.inputs.times.columns import TimeKeys
    from simcore.inputs.trips.od_file import OD_ROLES, read_counts
    from simcore.inputs.trips.profile_file import PROFILE_ROLES, read_profile

    keys = TimeKeys(settings, step_minutes)
    od_path = settings.od_counts or settings.od_weights
    profile_path = settings.profile if isinstance(settings.profile, Path | InlineTable) else None
    roles = (OD_ROLES if od_path else ()) + (PROFILE_ROLES if profile_path else ())
    check_roles("demand", settings.columns, roles)

    def source(path: Path | InlineTable, own_roles: tuple[str, ...]) -> Source:
        columns = {role: name for role, name in settings.columns.items() if role in own_roles}
        return Source(path, "demand", settings.model_copy(update={"columns": columns}), remarks)

    counts = read_counts(source(od_path, OD_ROLES), layout, keys) if od_path else []
    if not profile_path:
        return counts, []
    profile = source(profile_path, PROFILE_ROLES)
    if od_path:  # `where` and `sheet` can suit only one of the two tables
        profile = replace(
            profile, keys=profile.keys.model_copy(update={"where": {}, "sheet": None})
        )
    return counts, read_profile(profile, layout, keys)
