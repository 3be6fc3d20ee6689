"""What a report says, apart from how the page shows it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from matplotlib.figure import Figure

from analysis.text.layout import Overview, Table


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
    """`kind` is the command that, given `keys`, repeats the work. `info` is the JSON it saved.

    The page opens with the `overview`'s lead, headline and cautions, and ends with the `notes`.
    """

    kind: str
    subtitle: str
    overview: Overview
    notes: Sequence[str]
    sections: Sequence[Section]
    keys: dict[str, Any]
    info: dict[str, Any]

    @property
    def charts(self) -> list[Chart]:
        return [chart for section in self.sections for chart in section.charts]

    def without(self, empty: Mapping[str, str]) -> Self:
        """Less the charts of these names. A note says why each had nothing to show."""
        titles: dict[str, list[str]] = {}
        for chart in self.charts:
            if chart.name in empty:
                titles.setdefault(empty[chart.name], []).append(f"“{chart.title}”")
        notes = [f"{why}, so there is no figure {' or '.join(of)}." for why, of in titles.items()]
        sections = (
            replace(section, charts=[each for each in section.charts if each.name not in empty])
            for section in self.sections
        )
        kept = [each for each in sections if each.charts or each.tables or each.replay]
        return replace(self, sections=kept, notes=[*notes, *self.notes])
