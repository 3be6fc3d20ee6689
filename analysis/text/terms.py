"""The field's terms, each explained where a reader first meets it."""

import re

# What shows that a term is in use, and its explanation.
_SYMBOLS = {
    r"TDC|[Dd]elay cost": (
        "Delay cost (TDC) is how late a flight left, plus α times its extra time in the air (α is "
        "0.3 by default). Total TDC counts from its first request, and TDC from its last."
    ),
    r"F|L\(v\)/L\(u": (
        "F is how unevenly a round lengthened conflicting routes: the range of L(v)/L(u), their "
        "filed over their proposed length. 0 is fairest."
    ),
}
_WORDS = {
    r"[Vv]ertiports?": "A vertiport is a place to take off and land.",
    r"[Ss]ectors?": "A sector is a piece of airspace, with room for only a few flights at a time.",
    r"[Rr]ounds?(?! up| down)(?<!turning round)": (
        "A round is one turn of the planner, which plans the requests that are waiting."
    ),
    r"[Pp]lanned|[Ff]irst try": (
        "A trip counts as planned if it flew to its destination, and at first try if it never had "
        "to ask again."
    ),
    r"[Pp]roposals?|[Cc]onflicts?": (
        "Each flight proposes a route. Proposals that together overfill a sector are a conflict."
    ),
    r"steps?": "A step is the simulation's unit of time.",
    r"[Pp]ooling": "Pooling is waiting for others to share an aircraft.",
    r"[Rr]esources?": "A resource is a sector or a vertiport.",
    r"[Aa]ttempts?": "An attempt is one flight's part in one round. It is filed or refused.",
    r"[Ss]tands|a stand": "A stand is a parking place for one aircraft.",
    r"[Pp]ads": "A pad is where one aircraft at a time takes off or lands.",
    r"hubs?|[Vv]ertistops?": "Generated trips start at hubs. Other vertiports are vertistops.",
    r"[Ee]n-route": "A sector is terminal if it is next to a vertiport, and otherwise en-route.",
    r"[Cc]opies": "Copies are extra requests that an operator makes for the same trip.",
    r"(?i:(fair-)?coplan)": (
        "Under CoPlan, operators propose routes and a provider settles their conflicts. "
        "Fair-CoPlan also shares the detours evenly."
    ),
    r"γ": "γ is the weight that fairness has against delay.",
    r"(?i:tfmp)": "TFMP keeps each flight to a fixed route, and only delays it.",
    r"(?i:fcfs)": "FCFS is first come, first served.",
    r"(?<!percentage )(?<!Each )points?": "A point is one combination of the settings compared.",
    r"confidence intervals?": (
        "A confidence interval is the range in which the mean of endless such days probably lies."
    ),
}


class Glossary:
    """Remembers what one page has explained. Whoever runs the program needs `only_symbols`."""

    def __init__(self, *, only_symbols: bool = False) -> None:
        self._left = dict(_SYMBOLS) if only_symbols else _SYMBOLS | _WORDS

    def new_in(self, *texts: object) -> list[str]:
        """Explanations of the terms that no earlier text had."""
        text = " ".join(map(str, texts))
        found = [term for term in self._left if re.search(rf"(?<![\w.])({term})(?![\w])", text)]
        return [self._left.pop(term) for term in found]
