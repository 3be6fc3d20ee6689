"""A day that has been stopped, as frames. They are copies, so nothing done to them reaches it."""

from collections.abc import Iterable
from typing import Any

import polars as pl

from simcore.day.bookings import Booking
from simcore.day.world import World

_WHO = {"operator": pl.String, "origin": pl.String, "destination": pl.String}


def queue(world: World) -> pl.DataFrame:
    times = ("requested_departure", "departure", "arrival", "flexibility", "attempts")
    rows = (
        (
            flight.number,
            *_who(world, flight.booking),
            flight.booking.trip.departure,
            *(flight.request.departure, flight.request.arrival, flight.request.flexibility),
            flight.attempts,
            flight.history[-1].cause if flight.history else None,
        )
        for flight in sorted(world.provider.queue, key=lambda flight: flight.rank)
    )
    columns = {"flight": pl.Int64, **_WHO, **dict.fromkeys(times, pl.Int64), "cause": pl.String}
    return _frame(rows, columns)


def plans(world: World) -> pl.DataFrame:
    name = world.problem.airspace.name
    rows = (
        (flight, step, resource, name(resource))
        for flight, holder in sorted(world.ledger.holders.items())
        for step, resource in holder.plan.visits()
    )
    numbers = dict.fromkeys(("flight", "step", "resource"), pl.Int64)
    return _frame(rows, {**numbers, "name": pl.String})


def waiting(world: World, parties: Iterable[Booking]) -> pl.DataFrame:
    rows = (
        (party.flight, *_who(world, party), party.trip.departure, party.trip.passengers)
        for party in parties
    )
    numbers = dict.fromkeys(("requested_departure", "passengers"), pl.Int64)
    return _frame(rows, {"party": pl.Int64, **_WHO, **numbers})


def _who(world: World, booking: Booking) -> tuple[str, str, str]:
    name = world.problem.airspace.name
    return booking.operator, name(booking.trip.origin), name(booking.trip.destination)


def _frame(rows: Iterable[tuple[Any, ...]], columns: dict[str, Any]) -> pl.DataFrame:
    return pl.DataFrame(list(rows), columns, orient="row")
