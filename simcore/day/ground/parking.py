"""Whether a fleet fits on the ground at all, and limits that cannot matter."""

from collections import Counter
from collections.abc import Sequence

from planning.errors import InputError
from planning.sky.airspace import Vertiport
from simcore.day.fleet.makeup import Fleets
from simcore.scenario.keys import Scenario


def refuse_unparked(fleets: Fleets, ports: Sequence[Vertiport]) -> None:
    limits = {port.name: port.stands for port in ports if port.stands is not None}
    size, stands = len(fleets.aircraft), sum(limits.values())
    if len(limits) == len(ports) and size > stands:
        raise InputError(
            f"The fleet cannot be parked: it has {size:,} aircraft, and the {len(ports):,} "
            f"vertiports have {_stands(stands)} in all. Add {_stands(size - stands)}, or have "
            "fewer aircraft."
        )
    starts = Counter(each.vertiport for each in fleets.aircraft)
    # A column with another total gives only proportions, which can give way.
    if sum(port.aircraft or 0 for port in ports) == starts[None]:
        starts.update({port.name: port.aircraft or 0 for port in ports})
    for name, limit in limits.items():
        if starts[name] > limit:
            raise InputError(
                f"The fleet cannot be parked: {starts[name]:,} aircraft start at {name!r}, which "
                f"has {_stands(limit)}. Give it more, or start {starts[name] - limit:,} elsewhere."
            )


def _stands(count: int) -> str:
    return f"{count:,} stand{'s' * (count != 1)}"


def ground_warnings(scenario: Scenario, fleets: Fleets, ports: Sequence[Vertiport]) -> list[str]:
    warnings = []
    if not fleets.aircraft and any(port.stands is not None for port in ports):
        warnings.append("The vertiports' stands have no effect without fleet.aircraft.")
    types = map(scenario.fleet_of, {each.aircraft_type for each in fleets.aircraft})
    if any(port.chargers is not None for port in ports) and not any(
        keys.battery_minutes and keys.charge_minutes for keys in types
    ):
        warnings.append(
            "The vertiports' chargers have no effect without a fleet that has battery_minutes, "
            "and charge_minutes above 0."
        )
    return warnings
