"""An aircraft as a roster lists it. It is apart from the reader, which is slow to import."""

from typing import NamedTuple


class Listed(NamedTuple):
    """One aircraft. With no `operator` it is shared. With no `vertiport` it is yet to be placed."""

    aircraft_type: str
    operator: str | None = None
    vertiport: str | None = None
    name: str | None = None
