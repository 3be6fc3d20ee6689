"""The scenario's [airspace] and [demand] keys. docs/reference/keys.md explains each one."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from planning.limits import MAX_CAPACITY, MAX_FLEXIBILITY, MAX_HOURS, MAX_RATE
from simcore.scenario.fields import (
    Capacity,
    Cells,
    Condition,
    Encoding,
    GridSide,
    Header,
    InputTable,
    InputTables,
    LengthUnit,
    MinuteRange,
    Minutes,
    Profile,
    TimeText,
    TimeUnit,
)
from simcore.scenario.inline_table import InlineTable
from simcore.scenario.section import InputPath, Keys


class TableKeys(Keys):
    """How to read the tables that a section of the scenario names."""

    columns: dict[str, Header] = Field(default_factory=dict)
    skip_columns: list[Header] = Field(default_factory=list)
    where: dict[str, Condition] = Field(default_factory=dict)
    sheet: str | None = None
    encoding: Encoding | None = None
    decimal: Literal[".", ","] | None = None
    lat_first: bool | None = None
    skip_bad_rows: bool = False

    def changed(self, *keys: str) -> list[str]:
        """Those of these keys that are not at their defaults."""
        fields = type(self).model_fields
        defaults = {key: fields[key].get_default(call_default_factory=True) for key in keys}
        return [key for key in keys if getattr(self, key) != defaults[key]]

    def _refuse(self, *keys: str, unless: object, because: str) -> None:
        """A key that would change nothing is a mistake, and above all in a sweep."""
        if not unless and (idle := self.changed(*keys)):
            raise ValueError(f"{idle[0]} has no effect {because}")


class PlaceKeys(Keys):
    """Some sectors and vertiports."""

    cells: Cells = Field(default_factory=list)
    sectors: list[str] = Field(default_factory=list)
    vertiports: list[str] = Field(default_factory=list)
    area: InputPath | None = None
    where: dict[str, Condition] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _names_a_place(self) -> Self:
        if not (self.cells or self.sectors or self.vertiports or self.area):
            raise ValueError("This needs a place. Give cells, sectors, vertiports or area")
        if self.where and not self.area:
            raise ValueError("where picks polygons from a file. Give area too, or remove where")
        return self


class CapacitySettings(PlaceKeys):
    """The capacity of some places all day, whether that is more or less than they would have."""

    capacity: Capacity


class RestrictionSettings(PlaceKeys):
    """A cap on the capacity of some places, from `start` until `end`."""

    start: TimeText | None = None
    end: TimeText | None = None
    capacity: Capacity = 0
    notice_minutes: float | None = Field(default=None, ge=0, le=60 * MAX_HOURS)

    @model_validator(mode="after")
    def _notice_needs_a_start(self) -> Self:
        if self.notice_minutes is not None and self.start is None:
            raise ValueError("notice_minutes counts back from start. Give start too, or remove it")
        return self


class GroundSettings(Keys):
    """What one vertiport has, whatever its file or the keys for all vertiports say."""

    pads: Capacity | None = None
    stands: Capacity | None = None
    chargers: Capacity | None = None


class AirspaceSettings(TableKeys):
    """The [airspace] table. `rows`, `cols` and `overflight`, left unset, suit the vertiports."""

    rows: GridSide | None = None
    cols: GridSide | None = None
    cell_km: float = Field(default=4.0, ge=0.01, le=1000)
    neighbours: Literal[4, 8] = 8
    terminal_capacity: Capacity = 3
    enroute_capacity: Capacity = 1
    hub_capacity: Capacity = 12
    vertistop_capacity: Capacity = 5
    hub_capacity_per_hour: float | None = Field(default=None, ge=0, le=MAX_CAPACITY)
    vertistop_capacity_per_hour: float | None = Field(default=None, ge=0, le=MAX_CAPACITY)
    pads: int | None = Field(default=None, ge=1, le=MAX_CAPACITY)
    pad_minutes: float = Field(default=1.0, ge=0.01, le=60)
    stands: Capacity | None = None
    chargers: Capacity | None = None
    ground: dict[str, GroundSettings] = Field(default_factory=dict)
    overflight: bool | None = None
    cruise_kmh: float | None = Field(default=None, ge=1, le=10_000)
    vertiports: InputTable | None = None
    xy_unit: LengthUnit | None = None
    corridors: InputTables | None = None
    corridor_table: TableKeys = Field(default_factory=TableKeys)
    oneway: bool | None = None
    join_km: float = Field(default=0.5, ge=0.001, le=100)
    snap_km: float = Field(default=0.03, ge=0.0001, le=10)
    capacities: list[CapacitySettings] = Field(default_factory=list)
    restrictions: list[RestrictionSettings] = Field(default_factory=list)

    @property
    def corridor_files(self) -> list[Path | InlineTable]:
        files = self.corridors or []
        return files if isinstance(files, list) else [files]

    @model_validator(mode="after")
    def _every_key_has_an_effect(self) -> Self:
        self._refuse(
            *TableKeys.model_fields,
            "xy_unit",
            unless=self.vertiports,
            because="without a file to read. Give vertiports, or remove it",
        )
        self._refuse(
            "rows",
            "cols",
            "neighbours",
            "overflight",
            unless=not self.corridors,
            because="with corridors, which take the place of the grid. Remove one of the two",
        )
        for key in ("hub_capacity", "vertistop_capacity"):
            self._refuse(
                key,
                unless=getattr(self, f"{key}_per_hour") is None,
                because=f"with {key}_per_hour, which takes its place. Remove one of the two",
            )
        if self.corridors and not self.vertiports:
            raise ValueError("corridors need vertiports with positions. Give vertiports too")
        return self


class DemandSettings(TableKeys):
    """The [demand] table. Requests come from `rate`, from `od_counts` or from `requests`."""

    rate: float = Field(default=36.0, ge=0, le=MAX_RATE)
    flexibility: int = Field(default=3, ge=0, le=MAX_FLEXIBILITY)
    flexibility_minutes: float | None = Field(default=None, ge=0, le=60 * MAX_HOURS)
    lead_minutes: MinuteRange = 0.0
    start: TimeText | None = None
    scale: float = Field(default=1.0, ge=0, le=1e6)
    profile: Profile | None = None
    burst_size: float = Field(default=1.0, ge=1, le=1000)
    od_weights: InputTable | None = None
    od_counts: InputTable | None = None
    od_hours: float | None = Field(default=None, ge=0.01, le=1e6)
    od_rows: Literal["origins", "destinations"] | None = None
    requests: InputTable | None = None
    resample: bool = False
    jitter_minutes: Minutes = 0.0
    time_unit: TimeUnit | None = None
    day_first: bool | None = None
    time_ranges: bool | None = None

    @model_validator(mode="after")
    def _values_agree(self) -> Self:
        if len(sources := self.changed("requests", "od_counts", "od_weights")) > 1:
            raise ValueError(f"{' and '.join(sources)} each give the demand. Keep one")
        if isinstance(self.profile, list) and not any(self.profile):
            raise ValueError("profile is 0 in every hour. Give some hour a weight above 0")
        return self

    @model_validator(mode="after")
    def _every_key_has_an_effect(self) -> Self:
        self._refuse(
            "flexibility",
            unless=self.flexibility_minutes is None,
            because="with flexibility_minutes, which takes its place. Remove one of the two",
        )
        counted = self.requests or self.od_counts
        self._refuse(
            "rate",
            unless=not counted,
            because="when a file gives the number of flights. Use scale for more or fewer",
        )
        self._refuse(
            "profile",
            "burst_size",
            unless=not self.requests,
            because="when requests gives each flight's time. Remove one of the two",
        )
        self._refuse(
            "resample",
            "jitter_minutes",
            unless=self.requests,
            because="without a schedule. Give requests, or remove it",
        )
        self._refuse(
            "od_hours",
            unless=self.od_counts and not self.profile,
            because="except on od_counts with no profile to spread them over. Remove it",
        )
        self._refuse(
            "od_rows",
            unless=self.od_counts or self.od_weights,
            because="without a matrix. Give od_counts or od_weights, or remove it",
        )
        self._refuse(
            *TableKeys.model_fields,
            "time_unit",
            "day_first",
            "time_ranges",
            unless=counted or self.od_weights or not isinstance(self.profile, list | None),
            because="without a file to read. Give requests, od_counts or od_weights, or remove it",
        )
        return self


class RosterKeys(TableKeys):
    roster: InputTable | None = None

    @model_validator(mode="after")
    def _has_a_table_to_read(self) -> Self:
        because = "without a file to read. Give roster, or remove it"
        self._refuse(*TableKeys.model_fields, unless=self.roster, because=because)
        return self
