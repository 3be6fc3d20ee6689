"""First come, first served."""

from planning.rounds.round import Round


class FirstComeFirstServed:
    """The planner `fcfs`: each flight in turn takes its cheapest plan in the room left.

    As a part of your own planner: `FirstComeFirstServed().plan(round)`.
    """

    def plan(self, round: Round) -> None:
        """Plan the requests that still wait."""
        for request in round.waiting:
            if plan := round.options(request).cheapest():
                round.file(request, plan)
