"""Searches that can have no answer, because the scenario lacks what the key or measure is of."""

from collections import Counter
from collections.abc import Sequence

from analysis.measures.registry import FLEET, PRICE_OF_FAIRNESS
from analysis.measures.summary import MEASURES
from analysis.text.cautions import CROWDING
from planning.errors import InputError, suggestion
from simcore.day.drawing import DEFAULT_OPERATOR, Demand
from simcore.day.fleet.makeup import replaced_by_every_type
from simcore.day.simulation import Simulation
from simcore.scenario.keys import Scenario
from simcore.scenario.loading import value_of
from simcore.scenario.tables import FleetSettings

# What a measure or a key is of. One of these keys must be set, here or for an operator or a type.
_NEEDS = {
    PRICE_OF_FAIRNESS: ("planner.counterfactual",),
    "floor_tdc_total": ("planner.hindsight",),
    **dict.fromkeys(CROWDING, ("flying.departure_error_seconds", "flying.speed_error")),
    "fleet.charge_minutes": ("fleet.battery_minutes",),
    "disruptions.late_minutes": ("disruptions.late_share",),
    "disruptions.closure_minutes": ("disruptions.closures_per_hour",),
}


def refuse_what_is_lacking(key: str, measure: str, scenarios: Sequence[Scenario]) -> None:
    """`scenarios` are those of the days to come, with the searched key set."""
    topic = MEASURES.named(measure).topic
    last = key.rpartition(".")[2]
    is_a_types_own = key.startswith("aircraft_types.") and last in FleetSettings.model_fields
    as_of_the_fleet = f"fleet.{last}" if is_a_types_own else key
    if key == f"fleet.{last}" and all(last in replaced_by_every_type(each) for each in scenarios):
        raise InputError(f"--vary {key}: every type has its own. Vary aircraft_types.NAME.{last}.")
    is_for_aircraft = key.startswith("airspace.") and last in ("stands", "chargers")
    if is_for_aircraft:
        as_of_the_fleet = "fleet.charge_minutes" if last == "chargers" else "fleet.aircraft"
    asked = {
        f"--vary {key}": (as_of_the_fleet.startswith("fleet."), _NEEDS.get(as_of_the_fleet)),
        f"--target {measure}": (
            topic == FLEET,
            _NEEDS.get(measure.removesuffix("_minutes")) or _NEEDS.get(topic or ""),
        ),
    }
    for flag, (is_of_a_fleet, needs) in asked.items():
        if is_of_a_fleet and not any(scenario.has_fleet for scenario in scenarios):
            raise InputError(f"{flag}: this scenario has no fleet. Set fleet.aircraft.")
        if needs and not any(n == key or _is_set(s, n) for n in needs for s in scenarios):
            raise InputError(f"{flag}: no day has this. It needs {' or '.join(needs)}.")


def _is_set(scenario: Scenario, key: str) -> bool:
    tables = (*scenario.operators.values(), *scenario.aircraft_types.values())
    own = (value_of(table, key.partition(".")[2]) for table in tables)
    return bool(value_of(scenario, key) or any(own))


def check_operator(key: str, day: Simulation) -> list[str]:
    """To set a key of an unknown operator would add that operator, with a share of the trips."""
    table, _, rest = key.partition(".")
    name = rest.partition(".")[0]
    known = sorted({*day.scenario.operators, *(trip.operator for trip in day.demand.trips)})
    if table != "operators" or name in known:
        return []
    if set(known) <= {DEFAULT_OPERATOR}:
        return [f"This scenario names no operator, so {key} gives every trip to {name}."]
    raise InputError(
        f"--vary {key}: this scenario has no operator {name}. {suggestion(name, known)}"
    )


def refuse_hopeless_demand(demand: Demand, service_level: float) -> None:
    """Requests that can never be flown stay the same share of the demand, however low it goes."""
    flyable = {b.original for source in demand.sources for b in source if not b.refusal}
    refusals, everyone = Counter[str | None](), sum(t.trip.passengers for t in demand.trips)
    for booking in demand.trips:
        if booking.refusal and booking.original not in flyable:
            refusals[booking.refusal.reason()] += booking.trip.passengers
    if refusals.total() > (1 - service_level) * everyone + 1e-9:
        raise InputError(
            f"{refusals.total():,} of {everyone:,} requests can never be flown "
            f"({refusals.most_common(1)[0][0]}), so no demand reaches a service level of "
            f"{service_level:g}. Mend those requests, or lower --service-level."
        )
