"""From [[airspace.capacities]] and [[airspace.restrictions]] to resources and steps."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from demand.clock import Clock, Window, comparable_zones
from planning.errors import InputError, suggestion
from planning.sky.airspace import FOREVER, Airspace, Restriction
from planning.sky.bitsets import members
from planning.sky.grid import CellGrid
from simcore.inputs.messages import Messages, counted, some
from simcore.inputs.sites.layout import Layout
from simcore.inputs.tables.source import Source
from simcore.inputs.times.spellings import moment_of_key
from simcore.inputs.values import AmbiguousValue, BadValue
from simcore.scenario.input_keys import PlaceKeys, RestrictionSettings, TableKeys

if TYPE_CHECKING:
    from simcore.inputs.sites.zones import Zones


def load_capacities(layout: Layout, messages: Messages) -> dict[int, int]:
    """Where two entries name one place, the later holds."""
    capacities: dict[int, int] = {}
    for number, settings in enumerate(layout.settings.capacities):
        label, plain = f"airspace.capacities.{number}", layout.airspace()
        named = _named(settings, layout, plain, label)
        if zones := _zones(settings, layout, label, messages):
            named = named.union(*zones.under.values())
            zones.warn_of_times_replaced("a capacity holds all day. For less, use a restriction")
        resources = sorted(named.intersection(plain.resources))
        capacities |= dict.fromkeys(resources, settings.capacity)
        messages.notes.append(f"{label}: {_describe(settings.capacity, resources, plain)}.")
        if not resources:
            messages.warnings.append(f"{label} has no effect: its area covers no place.")
    return capacities


def load_restrictions(
    layout: Layout, unrestricted: Airspace, window: Window, messages: Messages
) -> list[Restriction]:
    restrictions = []
    for number, settings in enumerate(layout.settings.restrictions):
        label = f"airspace.restrictions.{number}"
        first, last, known = _steps(settings, window.clock, label, messages)
        covered = {(first, last): _named(settings, layout, unrestricted, label)}
        zones = _zones(settings, layout, label, messages)
        if zones and (settings.start or settings.end):
            covered[first, last].update(*zones.under.values())
            zones.warn_of_overruling((first, last), window)
        elif zones:
            for span, under in zones.on_the_clock(window).items():
                covered.setdefault(span, set()).update(under)
        caps = [
            Restriction(resource, *span, settings.capacity, known)
            for span in sorted(covered)
            for resource in sorted(covered[span].intersection(unrestricted.resources))
        ]
        restrictions += caps
        resources = sorted({cap.resource for cap in caps})
        where = _describe(settings.capacity, resources, unrestricted)
        messages.notes.append(f"{label}: {where}{_when(settings)}.")
        begin, end = math.floor(window.begin), window.end_step
        is_dormant = bool(zones and zones.under and not caps)
        if not (
            is_dormant or any(_lowers(settings.capacity, at, unrestricted) for at in resources)
        ):
            messages.warnings.append(f"{label} has no effect: it lowers no capacity.")
        elif all(cap.last_step < begin or cap.first_step > end for cap in caps):
            is_later = any(cap.last_step > window.begin for cap in caps)
            rest = " It can meet only the flights that are left by then." * is_later
            messages.warnings.append(
                f"{label} lies outside the time of the demand, {window}.{rest}"
            )
    return restrictions


def _steps(
    settings: RestrictionSettings, clock: Clock, label: str, messages: Messages
) -> tuple[int, int, int]:
    """The first and last steps that overlap the restriction's time, and that at which it is known.

    It cannot hold before it is known, so one that comes with no notice starts with the next step.
    """
    start = step_of_time(settings.start, clock, f"{label}.start")
    end = step_of_time(settings.end, clock, f"{label}.end")
    if start is not None and end is not None and end <= start:
        raise InputError(
            f"{label}: end {settings.end!r} is not after start {settings.start!r}. "
            'For a time on the next day, count on from 24, as in "26:00".'
        )
    known = -FOREVER
    if start is not None and settings.notice_minutes is not None:
        known = math.ceil(start - settings.notice_minutes / clock.step_minutes - 1e-9)
    first = -FOREVER if start is None else max(math.floor(start), known)
    if end is not None and end <= known:
        messages.warnings.append(
            f"{label} is over before a step can act on it, so it holds for the next step instead. "
            "To keep its time, raise notice_minutes or shorten step_minutes."
        )
    return first, FOREVER if end is None else max(first, math.ceil(end) - 1), known


def step_of_time(text: str | None, clock: Clock, key: str) -> float | None:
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


def _named(settings: PlaceKeys, layout: Layout, airspace: Airspace, label: str) -> set[int]:
    resources = {_sector(row, col, airspace, label) for row, col in settings.cells}
    resources |= _named_sectors(settings.sectors, airspace, label)
    for name in settings.vertiports:
        try:
            resources.add(layout.resource(layout.names.index(name)))
        except (BadValue, AmbiguousValue) as problem:
            raise InputError(f"{label}: {name!r} {problem}") from None
    return resources


def _zones(settings: PlaceKeys, layout: Layout, label: str, messages: Messages) -> Zones | None:
    if not settings.area:
        return None
    from simcore.inputs.sites.areas import read_zones

    section, keys = label.rpartition(".")[0], TableKeys(where=settings.where)
    return read_zones(Source(settings.area, section, keys, messages, has_table_keys=False), layout)


def _named_sectors(names: list[str], airspace: Airspace, label: str) -> set[int]:
    """A name that ends in * stands for every sector whose name starts so."""
    known = {airspace.name(each): each for each in members(airspace.sectors if names else 0)}
    found = set()
    for name in names:
        starting = [known[at] for at in known if name.endswith("*") and at.startswith(name[:-1])]
        if not (name in known or starting):
            raise InputError(f"{label}: no sector is named {name!r}. {suggestion(name, known)}")
        found.update([known[name]] if name in known else starting)
    return found


def _sector(row: int, col: int, airspace: Airspace, label: str) -> int:
    if not isinstance(grid := airspace.topology, CellGrid):
        raise InputError(f"{label}: corridors have no cells. Give sectors by name, or an area.")
    if row >= grid.rows or col >= grid.cols:
        raise InputError(
            f"{label}: cell [{row}, {col}] lies outside the {grid.rows} × {grid.cols} "
            "grid. Rows and cols count from 0."
        )
    if not airspace.sectors >> grid.sector(row, col) & 1:
        name = next(port.name for port in airspace.vertiports if (port.row, port.col) == (row, col))
        raise InputError(
            f"{label}: cell [{row}, {col}] holds a vertiport and no sector. "
            f'For the vertiport, write vertiports = ["{name}"].'
        )
    return grid.sector(row, col)


def _lowers(capacity: int, resource: int, airspace: Airspace) -> bool:
    return any(capacity < airspace.capacity(slot) for slot in airspace.slots(resource))


def _describe(capacity: int, resources: list[int], airspace: Airspace) -> str:
    names = [repr(airspace.name(each)) for each in resources if airspace.kind(each) == "vertiport"]
    sectors = len(resources) - len(names)
    places = [f"in {counted(sectors, 'sector')}"] if sectors or not names else []
    places += [f"at {some(names)}"] if names else []
    return f"capacity {capacity} {' and '.join(places)}"


def _when(settings: RestrictionSettings) -> str:
    notice = settings.notice_minutes
    return (
        (f", from {settings.start}" if settings.start else "")
        + (f", until {settings.end}" if settings.end else "")
        + ("" if notice is None else f", known {notice:g} minutes before")
    )
