"""What becomes of a flight whose stand is no longer to be had, as a SimPy process.

The aircraft on it may have lost its own plan to leave, or one that was diverted may have taken it.
"""

from planning.sky.flights import SlotStep
from planning.surprises.giving_way import Holder
from simcore.day.clock import Phase, Process
from simcore.day.signals import Surprise
from simcore.day.surprises import act_on_news
from simcore.day.world import World


def watch_stands(world: World) -> Process[None]:
    """It acts after a step's news, and so before anything of that step takes off or lands."""
    clock, stands = world.clock, world.ground.stands
    while True:
        yield stands.next_risk()
        step = clock.next_step + clock.has_reached(clock.next_step, Phase.PATIENCE)
        while True:
            yield clock.until(step, Phase.NEWS)
            yield clock.lull()
            turned_away = set[int]()
            while _take_back_a_plan(world, step) or _turn_away(world, step, turned_away):
                yield clock.lull()
            if not any(map(stands.at_risk, stands.limits)):
                break
            step += 1


def _take_back_a_plan(world: World, step: int) -> bool:
    """No aircraft takes off without a stand. Says whether there was one that would have."""
    stands, ledger = world.ground.stands, world.ledger
    at_risk = (ledger.holders[flight] for port in stands.limits for flight in stands.at_risk(port))
    if not (waiting := [holder for holder in at_risk if holder.plan.departure >= step]):
        return False
    holder = min(waiting, key=_standing)
    ledger.release(holder.request.flight)
    lost = Surprise("revoked", _landing(world, holder), facility="stands")
    world.signals.interrupt(holder.request.flight, lost)
    return True


def _turn_away(world: World, step: int, done: set[int]) -> bool:
    """One in the air flies on in hope, and holds or diverts only when it is due to land."""
    stands, holders, unparked = world.ground.stands, world.ledger.holders, {}
    for port in stands.limits:
        landing = sorted((holders[flight] for flight in stands.landing(port, step)), key=_standing)
        for holder in landing[: max(0, stands.excess(port, step))]:
            if holder.request.flight not in done:
                done.add(holder.request.flight)
                unparked[holder] = _landing(world, holder)
    if unparked:
        act_on_news(world, step, world.ledger.airspace, unparked)
    return bool(unparked)


def _standing(holder: Holder) -> tuple[float, int]:
    return holder.request.priority, -holder.number


def _landing(world: World, holder: Holder) -> SlotStep:
    return world.ledger.airspace.arrival_slot(holder.plan.resources[-1]), holder.plan.arrival
