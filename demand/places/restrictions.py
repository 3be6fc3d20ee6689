"""From [[airspace.restrictions]] to caps on resources, in steps."""

import math

from demand.clock import Clock, Window, moment_of_key
from demand.places.layout import Layout
from demand.remarks import Remarks, counted, some
from demand.settings import RestrictionSettings, TableKeys
from demand.tables.source import Source
from demand.times import comparable_zones
from demand.values import AmbiguousValue, BadValue
from planning.errors import InputError
from planning.sky.airspace import FOREVER, Airspace, Restriction


def load_restrictions(layout: Layout, window: Window, remarks: Remarks) -> list[Restriction]:
    unrestricted = layout.airspace()
    restrictions = []
    for number, settings in enumerate(layout.settings.restrictions):
        label = f"airspace.restrictions.{number}"
        first, last = _steps(settings, window.clock, label)
        resources = _resources(settings, layout, unrestricted, label, remarks)
        restrictions += [Restriction(each, first, last, settings.capacity) for each in resources]
        remarks.notes.append(f"{label}: {_describe(settings, resources, unrestricted)}.")
        if not any(_lowers(settings.capacity, each, unrestricted) for each in resources):
            remarks.warnings.append(f"{label} has no effect: it lowers no capacity on the grid.")
        elif last < math.floor(window.begin) or first > window.end_step:
            remarks.warnings.append(f"{label} lies outside the time of the demand, {window}.")
    return restrictions


def _steps(settings: RestrictionSettings, clock: Clock, label: str) -> tuple[int, int]:
    """The first and last steps that overlap the restriction's time at all."""
    start = _step(settings.start, clock, f"{label}.start")
    end = _step(settings.end, clock, f"{label}.end")
    if start is not None and end is not None and end <= start:
        raise InputError(
            f"{label}: end {settings.end!r} is not after start {settings.start!r}. "
            'For a time on the next day, count on from 24, as in "26:00".'
        )
    return (
        -FOREVER if start is None else math.floor(start),
        FOREVER if end is None else math.ceil(end) - 1,
    )


def _step(text: str | None, clock: Clock, key: str) -> float | None:
    moment = moment_of_key(key, text)
    if moment is None:
        return None
    if moment.day and not clock.day:
        raise InputError(
            f"{key}: {text!r} has a date, but the demand has none. "
            "Give the time alone, or give demand.start a date."
        )
    if not comparable_zones(moment.zone, clock.zone):
        raise InputError(f"{key}: {text!r} has a zone, unlike the demand. Leave the zone out.")
    return clock.steps(moment)


def _resources(
    settings: RestrictionSettings, layout: Layout, airspace: Airspace, label: str, remarks: Remarks
) -> list[int]:
    resources = {_sector(row, col, airspace, label) for row, col in settings.cells}
    for name in settings.vertiports:
        try:
            resources.add(layout.resource(layout.names.index(name)))
        except (BadValue, AmbiguousValue) as problem:
            raise InputError(f"{label}: {name!r} {problem}") from None
    if settings.area:
        from demand.places.areas import resources_under

        keys = TableKeys(where=settings.where)
        source = Source(settings.area, "airspace.restrictions", keys, remarks, has_table_keys=False)
        resources |= set(resources_under(source, layout)) & set(airspace.resources)
    return sorted(resources)


def _sector(row: int, col: int, airspace: Airspace, label: str) -> int:
    if row >= airspace.rows or col >= airspace.cols:
        raise InputError(
            f"{label}: cell [{row}, {col}] lies outside the {airspace.rows} × {airspace.cols} "
            "grid. Rows and cols count from 0."
        )
    if not airspace.sectors >> airspace.sector(row, col) & 1:
        name = next(port.name for port in airspace.vertiports if (port.row, port.col) == (row, col))
        raise InputError(
            f"{label}: cell [{row}, {col}] holds a vertiport and no sector. "
            f'To restrict it, write vertiports = ["{name}"].'
        )
    return airspace.sector(row, col)


def _lowers(capacity: int, resource: int, airspace: Airspace) -> bool:
    return any(capacity < airspace.capacity(slot) for slot in airspace.slots(resource))


def _describe(settings: RestrictionSettings, resources: list[int], airspace: Airspace) -> str:
    names = [repr(airspace.name(each)) for each in resources if airspace.kind(each) == "vertiport"]
    return (
        f"capacity {settings.capacity} in {counted(len(resources) - len(names), 'sector')}"
        + (f" and at {some(names)}" if names else "")
        + (f", from {settings.start}" if settings.start else "")
        + (f", until {settings.end}" if settings.end else "")
    )
