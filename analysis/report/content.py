"""What a report says, apart from how the page shows it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure

from analysis.text.layout import Table


@dataclass(frozen=True)
class Chart:
    """`name` is the stem of its files. `caption` says in a line what it shows."""

    name: str
    title: str
    caption: str
    inches: tuple[float, float]
    draw: Callable[[Figure], object]


@dataclass(frozen=True)
class Section:
    """`replay` is the data of a run's replay, for the section that holds it."""

    title: str
    charts: Sequence[Chart] = ()
    tables: Sequence[Table] = ()
    replay: str | None = None


@dataclass(frozen=True)
class Report:
    """`kind` is the command that, given `keys`, repeats the work. `info` is the JSON it saved."""

    kind: str
    subtitle: str
    headline: Sequence[tuple[str, str]]
    cautions: Sequence[str]
    notes: Sequence[str]
    sections: Sequence[Section]
    keys: dict[str, Any]
    info: dict[str, Any]

    @property
    def charts(self) -> list[Chart]:
        return [chart for section in self.sections for chart in section.charts]
