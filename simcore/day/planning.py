"""The scenario's planner at work through one day."""

from collections.abc import Sequence

from planning.look_ahead import LookAhead
from planning.rounds.accounts import Accounts
from planning.rounds.holdups import Holdups
from planning.rounds.record import RoundRecord
from planning.rounds.round import Context, Round
from planning.sky.cost import DelayCost
from planning.sky.database import FlightDatabase
from planning.sky.flights import Request
from simcore.day.recorder import Recorder
from simcore.day.setup import Day
from simcore.plugins.loading import blamed_on, describe
from simcore.scenario.streams import Source

_MUCH_TO_SPARE = 48
# A round is slow once its flexibilities above the first figure add up to the second.
_WIDE, _CROWDED_AND_WIDE = 15, 800


class Planning:
    def __init__(
        self, day: Day, horizon: int, recorder: Recorder, *, with_holdups: bool = True
    ) -> None:
        self._recorder, self._rules = recorder, day.rules
        self._holdups = Holdups(day.cost) if with_holdups else None
        settings, streams = day.scenario.planner, day.streams
        self._planner, self._settings, self._cost = day.planner, settings, day.cost
        self._look_ahead = (
            LookAhead(day.airspace, day.cost, horizon) if settings.look_ahead else None
        )
        flooding = {name for name, operator in day.scenario.operators.items() if operator.copies}
        between = settings.fair_between
        self._accounts = Accounts(between, day.cost, flooding) if between else None
        self._context = Context(
            day.solver,
            streams.generator(Source.PLANNER),
            step_minutes=day.scenario.step_minutes,
            gamma=settings.effective_gamma,
            offers=settings.offers,
            formulation=settings.formulation,
            counterfactual=settings.counterfactual,
            proposers=day.proposers,
            route_seed=streams.of_each_flight(Source.ROUTES),
            horizon=horizon,
            trace=recorder.trace,
            fairness=settings.fairness,
            accounts=self._accounts,
        )

    def round(
        self, step: int, database: FlightDatabase, requests: Sequence[Request]
    ) -> tuple[int, RoundRecord]:
        """Plan and record a round. Gives its number too."""
        self._warn_of_slack(requests)
        prices = self._look_ahead.prices(step, database) if self._look_ahead else None
        weights = self._accounts.weights(requests) if self._accounts else None
        cost = DelayCost(self._cost.alpha, prices, weights)
        record = Round(step, database, requests, cost, self._context).run(self._plan)
        if self._look_ahead:
            self._look_ahead.learn(step, record, cost)
        if self._accounts:
            self._accounts.charge(step, record, database.airspace)
        holdups = self._holdups.of_round(database, record) if self._holdups else ()
        return self._recorder.add_round(step, record, holdups), record

    def _warn_of_slack(self, requests: Sequence[Request]) -> None:
        long_ones = (each for each in requests if each.arrival - each.departure > _MUCH_TO_SPARE)
        if any(self._rules.time_to_spare(request) > _MUCH_TO_SPARE for request in long_ones):
            self._recorder.warn(
                f"Some flights ask to arrive over {_MUCH_TO_SPARE} steps later than they could. "
                "They must hold in the air, which is slow to plan. Unless that is meant, leave out "
                "the schedule's arrival column, or the arrival in the policy's Retry."
            )
        if sum(r.flexibility for r in requests if r.flexibility > _WIDE) >= _CROWDED_AND_WIDE:
            self._recorder.warn(
                "Many flights with wide windows share a round, which can take minutes and "
                "gigabytes to prove optimal. To shorten it, lower demand.flexibility."
            )

    def _plan(self, round_: Round) -> None:
        if self._settings.is_built_in:
            return self._planner.plan(round_)
        culprit = (
            f"planner.method = {describe(self._settings.method)!r} failed at step {round_.step}"
        )
        with blamed_on(culprit):
            answer: object = self._planner.plan(round_)  # type: ignore[func-returns-value]
            if answer is not None:
                raise TypeError("plan returned a value. File plans with round.file(request, plan)")
