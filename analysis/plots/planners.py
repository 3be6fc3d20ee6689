"""What each planner is called in figures, and its colour."""

import re
from zlib import crc32

import numpy as np
from matplotlib.colors import to_hex, to_rgb

from analysis.plots.colours import BLUE, ORANGE, PURPLE
from analysis.text.estimates import value_text
from analysis.text.labels import PLANNERS

LOOK_AHEAD = ", look-ahead"

# In the order of a figure's rows.
_COLOURS = {
    "tfmp": PURPLE,
    "fcfs": "#44aa99",
    "central": "#cc3311",
    "coplan": ORANGE,
    "fair-coplan": BLUE,
}
BUILT_IN = {method: (PLANNERS[method], colour) for method, colour in _COLOURS.items()}
_OWN_COLOURS = ("#8855dd", "#77aa00", "#ee3377", "#33bbee", "#888888", "#aa7744")


def planner_name(method: str, gamma: float | None = None, *, look_ahead: bool = False) -> str:
    """Only what the planner heeds is named. Fair-CoPlan with γ = 0 is CoPlan."""
    method = "coplan" if (method, gamma) == ("fair-coplan", 0) else method
    name = BUILT_IN[method][0] if method in BUILT_IN else _own_name(method)
    if gamma is not None and (method == "fair-coplan" or method not in BUILT_IN):
        name += f", γ = {value_text(gamma)}"
    return name + LOOK_AHEAD * (look_ahead and method != "tfmp")


def planner_colour(method: str, *, look_ahead: bool = False) -> str:
    """The colour of a `planner.method`, ours or your own, as "#rrggbb". Look-ahead darkens it.

        tdc_distribution(run.trips, colour=planner_colour("fcfs", look_ahead=True))

    If two planners of your own would share a colour in a figure, the second gets another there.
    """
    return colours_of([planner_name(method, look_ahead=look_ahead)])[0]


def colours_of(names: list[str]) -> list[str]:
    """A colour for each of a figure's planners, by the names that `planner_name` gave them."""
    ours, own = dict(BUILT_IN.values()), dict[str, str]()
    colours = []
    for name in names:
        if (family := name.partition(",")[0]) not in ours | own:
            first = crc32(family.encode()) % len(_OWN_COLOURS)
            choices = _OWN_COLOURS[first:] + _OWN_COLOURS[:first]
            own[family] = min(choices, key=list(own.values()).count)
        shade = 0.62 if LOOK_AHEAD in name else 1
        colours.append(to_hex(tuple(shade * np.array(to_rgb((ours | own)[family])))))
    return colours


def _own_name(method: str) -> str:
    """Its class's name, which must not pass for one of ours."""
    described = re.sub(r" (\(Python object\)|with checksum ).*", "", method)
    name = re.split("[:.]", described)[-1]
    return f"{name} (own)" if name.lower() in BUILT_IN else name
