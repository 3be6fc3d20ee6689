"""The part of a day that is measured, as the tables that the measures' formulas read."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from analysis.measures.delay import (
    PLANNED,
    as_filed,
    delay_by,
    plan_delays,
    round_fairness,
    since,
)
from analysis.measures.equity import order_changes
from analysis.measures.hours import after_warm_up, departures_later_by, rounds_later_by
from analysis.measures.safety import crowding, meetings
from analysis.measures.trip_story import service, trip_events
from analysis.tables.run import RunTables


@dataclass(frozen=True)
class Sample:
    """A run without its warm-up, which ends at `from_step`. Each table is worked out once."""

    run: RunTables
    from_step: int | None = None

    @cached_property
    def first_round(self) -> int | None:
        """Where the warm-up ends for the rounds and their queue, once lead times have moved it."""
        return None if self.from_step is None else self.from_step + rounds_later_by(self.run)

    @cached_property
    def first_step(self) -> int | None:
        """Where it ends for the aircraft."""
        return None if self.from_step is None else self.hours.start

    @cached_property
    def hours(self) -> range:
        """The steps in which the measured trips want to leave."""
        first, end = (self.run.info[f"demand_{each}_step"] for each in ("start", "end"))
        later = departures_later_by(self.run)
        first = first if self.from_step is None else max(first, self.from_step)
        return range(first + later, end + later)

    @cached_property
    def flights(self) -> pl.DataFrame:
        return after_warm_up(self.run, self.run.flights, self.from_step)

    @cached_property
    def trips(self) -> pl.DataFrame:
        return after_warm_up(self.run, self.run.trips, self.from_step)

    @cached_property
    def rounds(self) -> pl.DataFrame:
        """The round at a step plans the requests made before it."""
        first = None if self.first_round is None else self.first_round + 1
        return since(self.run.rounds, "step", first)

    @cached_property
    def attempts(self) -> pl.DataFrame:
        return self.run.attempts.join(self.rounds, on="round", how="semi")

    @cached_property
    def events(self) -> pl.DataFrame:
        return trip_events(self.run).join(self.trips, on="flight", how="semi")

    @cached_property
    def service(self) -> pl.DataFrame:
        return service(self.run).join(self.trips, on="flight", how="semi")

    @cached_property
    def delays(self) -> pl.DataFrame:
        return plan_delays(self.run, self.trips.filter(PLANNED))

    @cached_property
    def by_operator(self) -> pl.DataFrame:
        return delay_by(self.run, "operator", from_step=self.from_step)

    @cached_property
    def by_aircraft_type(self) -> pl.DataFrame:
        groups = delay_by(self.run, "aircraft_type", from_step=self.from_step)
        return groups.drop_nulls("aircraft_type")

    @cached_property
    def by_origin(self) -> pl.DataFrame:
        return delay_by(self.run, "origin", from_step=self.from_step)

    @cached_property
    def order_changes(self) -> pl.DataFrame:
        return order_changes(self.delays)

    @cached_property
    def fairness(self) -> pl.DataFrame:
        """F belongs to a round, which weighs every plan that it files, a copy's too."""
        by_round = round_fairness(as_filed(self.run))
        return by_round.join(self.rounds, on="round", how="semi", maintain_order="left")

    @cached_property
    def compared(self) -> pl.DataFrame:
        """The rounds that were solved to optimality both with and without γ."""
        optimal = self.rounds.filter(status="optimal")
        return optimal.drop_nulls(["fairness", "fairness_without_gamma"])

    @cached_property
    def passengers(self) -> pl.DataFrame:
        return after_warm_up(self.run, self.run.passengers, self.from_step)

    @cached_property
    def flown_passengers(self) -> pl.DataFrame:
        return self.passengers.filter(status="flown")

    @cached_property
    def legs(self) -> pl.DataFrame:
        """The flights of fleets that took off, loaded or empty."""
        return self.flights.drop_nulls(["aircraft", "departure"])

    @cached_property
    def stays(self) -> pl.DataFrame:
        """The flights of the warm-up are left out, but still crowd the others."""
        return crowding(self.run).join(self.flights, on="flight", how="semi", maintain_order="left")

    @cached_property
    def meetings(self) -> pl.DataFrame:
        """A pair counts unless both flights belong to the warm-up."""
        is_measured = pl.col("flight", "other").is_in(self.flights["flight"].implode())
        return meetings(self.run).filter(pl.any_horizontal(is_measured))

    def change_by_gamma(self, column: str) -> pl.Series:
        change = self.compared[column] - self.compared[f"{column}_without_gamma"]
        return change.cast(pl.Float64).round(12)

    def share_that_met(self, event: str) -> object:
        met = self.events.filter(event=event)["flight"]
        return self.trips["flight"].is_in(met.implode()).mean()
