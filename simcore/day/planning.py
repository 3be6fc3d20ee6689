"""The scenario's planner at work through one day."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from planning.look_ahead import LookAhead
from planning.milp.solver import Solver
from planning.rounds.accounts import Accounts
from planning.rounds.holdups import Holdups
from planning.rounds.record import RoundRecord
from planning.rounds.round import Context, Round
from planning.sky.cost import DelayCost
from planning.sky.flights import Request
from simcore.day.actors import Actors, Stage
from simcore.day.drawing import Demand
from simcore.day.ledger import Ledger
from simcore.day.problem import Problem
from simcore.day.recorder import Recorder
from simcore.plugins.loading import blamed_on, describe
from simcore.scenario.streams import Source

_MUCH_TO_SPARE = 48
# A round is slow once its flexibilities above the first figure add up to the second.
_WIDE, _CROWDED_AND_WIDE = 15, 800


class Planning:
    def __init__(
        self,
        problem: Problem,
        actors: Actors,
        solver: Solver,
        ledger: Ledger,
        recorder: Recorder,
        demand: Demand,
    ) -> None:
        self._problem, self._actors, self._demand = problem, actors, demand
        self._ledger, self._recorder = ledger, recorder
        self.cost, self.solver, self._holdups = problem.cost, solver, Holdups(problem.cost)
        self._stage: Stage | None = None
        self._look_ahead: LookAhead | None = None
        route_seed = problem.streams.of_each_flight(Source.ROUTES)
        self._context = Context(
            solver,
            problem.streams.generator(Source.PLANNER),
            step_minutes=problem.scenario.step_minutes,
            proposers=actors.proposers,
            route_seed=lambda flight: route_seed(demand.lasting_number(flight)),
            trace=recorder.trace,
            period=problem.scenario.period,
        )

    def quota(self, step: int) -> int | None:
        return self._actors.at(step).scenario.planner.quota

    def round(self, step: int, requests: Sequence[Request]) -> tuple[int, RoundRecord]:
        """Plan and record a round. Gives its number too."""
        if (horizon := self._demand.horizon_at(step)) != self._context.horizon:
            self._context = replace(self._context, horizon=horizon)
            if self._look_ahead:
                self._look_ahead.reach(horizon)
        if (stage := self._actors.at(step)) is not self._stage:
            self._take_up(stage)
        self._warn_of_slack(requests)
        database, accounts, look_ahead = (
            self._ledger.database,
            self._context.accounts,
            self._look_ahead,
        )
        prices = look_ahead.prices(step, database) if look_ahead else None
        cost = DelayCost(self.cost.alpha, prices, accounts.weights(requests) if accounts else None)
        record = Round(step, database, requests, cost, self._context).run(partial(_plan, stage))
        if look_ahead:
            look_ahead.learn(step, record, cost)
        if accounts:
            accounts.charge(step, record, database.airspace)
        holdups = self._holdups.of_round(database, record) if self._recorder.with_holdups else ()
        return self._recorder.add_round(step, record, holdups), record

    def _take_up(self, stage: Stage) -> None:
        """Look-ahead and accounts that stay on keep what they have learned."""
        settings, accounts = stage.scenario.planner, self._context.accounts
        period, horizon = stage.scenario.period, self._context.horizon
        if not settings.look_ahead:
            self._look_ahead = None
        elif not self._look_ahead:
            self._look_ahead = LookAhead(self._problem.airspace, self.cost, horizon, period)
        between = settings.fair_between
        if not self._stage or between != self._stage.scenario.planner.fair_between:
            flooding = {name for name, each in stage.scenario.operators.items() if each.copies}
            accounts = Accounts(between, self.cost, flooding, period) if between else None
        self._stage = stage
        self._context = replace(
            self._context,
            gamma=settings.effective_gamma,
            offers=settings.offers,
            formulation=settings.formulation,
            counterfactual=settings.counterfactual,
            fairness=settings.fairness,
            accounts=accounts,
        )

    def _warn_of_slack(self, requests: Sequence[Request]) -> None:
        long_ones = (each for each in requests if each.arrival - each.departure > _MUCH_TO_SPARE)
        if any(self._ledger.rules.time_to_spare(request) > _MUCH_TO_SPARE for request in long_ones):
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


def _plan(stage: Stage, round_: Round) -> None:
    settings = stage.scenario.planner
    if settings.is_built_in:
        return stage.planner.plan(round_)
    with blamed_on(f"planner.method = {describe(settings.method)!r} failed at step {round_.step}"):
        answer: object = stage.planner.plan(round_)  # type: ignore[func-returns-value]
        if answer is not None:
            raise TypeError("plan returned a value. File plans with round.file(request, plan)")
