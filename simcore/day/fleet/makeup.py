"""Which aircraft a day has, whose they are, and whose trips they carry."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import Self

from planning.sky.airspace import Airspace
from simcore.day.clock import steps_within, whole_steps_in
from simcore.inputs.listed import Listed
from simcore.scenario.keys import Scenario


@dataclass(frozen=True)
class Fleets:
    """The `aircraft` in order of their numbers. None stands for the owner of the shared ones.

    `types` are those that fly in fleets. A trip of any other has an aircraft of its own.
    """

    aircraft: Sequence[Listed]
    owners: Sequence[str | None]
    types: Sequence[str]

    @classmethod
    def of(cls, scenario: Scenario, roster: Sequence[Listed]) -> Self:
        types = scenario.aircraft_types
        counts = {name: each.aircraft for name, each in types.items() if each.aircraft is not None}
        shares = {name: each.share for name, each in types.items()} or {"": 1.0}
        aircraft, weights = list(roster), {name: float(n) for name, n in counts.items()} or shares
        for owner, size in scenario.fleets.items():
            aircraft += (Listed(name, owner) for name in _mixed(size, weights))
        named = {*counts, *(each.aircraft_type for each in roster)} or {*types} or {""}
        owners = sorted({each.operator for each in aircraft}, key=lambda owner: owner or "")
        return cls(aircraft, owners, [name for name in types or [""] if name in named])

    def owner(self, operator: str) -> str | None:
        """Whose fleet carries this operator's passengers."""
        return operator if operator in self.owners else None


def _mixed(size: int, weights: Mapping[str, float]) -> list[str]:
    """So many types in these proportions, spread so that any stretch of them has the same mix."""
    names = sorted(weights)
    counts = zip(names, apportion(size, [weights[name] for name in names]), strict=True)
    spread = (((at + 0.5) / count, name) for name, count in counts for at in range(count))
    return [name for _, name in sorted(spread)]


def apportion(total: int, weights: Sequence[float]) -> list[int]:
    """Hamilton's method of largest remainders. Ties go to the first."""
    exact = [Fraction(f"{weight:.12g}") for weight in weights]  # So that equal shares tie.
    whole = sum(exact)
    counts, remainders = zip(*(divmod(total * weight, whole) for weight in exact), strict=True)
    by_remainder = sorted(range(len(exact)), key=lambda at: -remainders[at])
    lucky = set(by_remainder[: total - sum(counts)])
    return [count + (at in lucky) for at, count in enumerate(counts)]


def replaced_by_every_type(scenario: Scenario) -> set[str]:
    """The keys of [fleet] that no aircraft heeds."""
    own = [set(each.fleet_keys) for each in scenario.aircraft_types.values()]
    return set.intersection(*own) if own else set()


def fleet_warnings(scenario: Scenario, fleets: Fleets, airspace: Airspace) -> list[str]:
    """Idle keys are not refused, since a study may compare a fleet with none."""
    keys = [f"fleet.{key}" for key in scenario.fleet.model_dump(exclude_defaults=True)]
    for name, each in scenario.aircraft_types.items():
        keys += (f"aircraft_types.{name}.{key}" for key in each.fleet_keys)
    if not fleets.aircraft:
        return [f"{key} has no effect without fleet.aircraft." for key in keys]
    warnings = [
        f"aircraft_types.{name} is in no fleet, so each of its trips has an aircraft of its own, "
        "and no limit on seats or range. They still count in the passengers' waits. To have no "
        "such trips, set its share to 0 and name it in no schedule."
        for name, each in scenario.aircraft_types.items()
        if name not in fleets.types and each.share
    ]
    warnings += _share_warnings(scenario, fleets)
    warnings += (
        f"fleet.{key} has no effect, since every type has its own."
        for key in sorted(replaced_by_every_type(scenario))
        if f"fleet.{key}" in keys
    )
    flying = sorted({each.aircraft_type for each in fleets.aircraft})
    charges = {"fleet": flying, **{f"aircraft_types.{name}": [name] for name in flying}}
    for table, names in charges.items():
        has_battery = any(scenario.fleet_of(name).battery_minutes for name in names)
        if f"{table}.charge_minutes" in keys and not has_battery:
            warnings.append(
                f"{table}.charge_minutes has no effect without {table}.battery_minutes."
            )
    for name in flying:
        key = f"aircraft_types.{name}.pool_minutes"
        warnings += _pooling_warnings(scenario, name, key if key in keys else "fleet.pool_minutes")
    listed = [port.aircraft for port in airspace.vertiports if port.aircraft is not None]
    if listed and (size := sum(not each.vertiport for each in fleets.aircraft)) != sum(listed):
        how = "in those proportions" if any(listed) else "evenly"
        warnings.append(
            f"The vertiports list {sum(listed):,} aircraft, and the scenario has {size:,}"
            f"{' with no vertiport' if size < len(fleets.aircraft) else ''}. "
            f"Those {size:,} are placed {how}."
            if size
            else "The vertiports' aircraft are not used, since fleet.roster places every one."
        )
    return list(dict.fromkeys(warnings))


def _share_warnings(scenario: Scenario, fleets: Fleets) -> Iterator[str]:
    """Shares divide a fleet that the types do not count, and choose no trip's aircraft in it."""
    types = scenario.aircraft_types
    is_all_in_fleets = None in fleets.owners and len(fleets.types) == len(types)
    if scenario.fleet.roster is None and all(each.aircraft is None for each in types.values()):
        present = {(each.operator, each.aircraft_type) for each in fleets.aircraft}
        for owner, name in product(fleets.owners, types):
            if types[name].share and (owner, name) not in present:
                key = f"operators.{owner}.aircraft" if owner else "fleet.aircraft"
                yield f"{key} is divided by share, which leaves no aircraft of type {name!r}."
    elif is_all_in_fleets and len({each.share for each in types.values()}) > 1:
        yield (
            "The aircraft types' shares do not decide who flies what, since every type is in a "
            "fleet and a party takes any aircraft that suits it. To bind trips to types, give a "
            "schedule an aircraft_type column."
        )


def _pooling_warnings(scenario: Scenario, aircraft_type: str, pool_key: str) -> list[str]:
    """Pooling is rounded up to whole steps, and the limits on it down."""
    fleet, step_minutes = scenario.fleet_of(aircraft_type), scenario.step_minutes
    pool = steps_within(fleet.pool_minutes, 0, step_minutes) if fleet.seats > 1 else 0
    limits = {
        "fleet.patience_minutes": (fleet.patience_minutes, "the first passenger gives up"),
        "drain_hours": (60 * scenario.drain_hours, "the last passengers are stranded"),
    }
    return [
        f"{pool_key} is longer than {key}, in whole steps {pool * step_minutes:g} minutes "
        f"against {steps * step_minutes:g}. So {result} unless others fill the aircraft."
        for key, (minutes, result) in limits.items()
        if minutes is not None and pool > (steps := whole_steps_in(minutes, step_minutes))
    ]
