"""What every table of scenario keys shares: strict validation."""

from collections.abc import Container, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator

from simcore.paths import locate


class Keys(BaseModel):
    """A frozen table of scenario keys. Unknown keys and loosely typed values are refused."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _none_means_unset(cls, keys: Any) -> Any:
        """TOML has no null, yet a sweep or an override must be able to unset a key."""
        if not isinstance(keys, dict):
            return keys
        optional = {name for name, field in cls.model_fields.items() if field.default is None}
        return {
            name: None if name in optional and isinstance(value, str) and value == "none" else value
            for name, value in keys.items()
        }


def _as_path(value: object) -> Path:
    if not isinstance(value, str | Path):
        raise ValueError("Give the path of a file, as text")
    return locate(value, value)


InputPath = Annotated[Path, BeforeValidator(_as_path)]


def leaves(value: object, key: str = "") -> Iterator[tuple[str, object]]:
    """Every value in a scenario, with its dotted key."""
    inner: Any
    if isinstance(value, Keys):
        inner = value
    elif isinstance(value, dict):
        inner = value.items()
    elif isinstance(value, list) and not is_plain(value):
        inner = enumerate(value)
    else:
        yield key, value
        return
    for name, each in inner:
        yield from leaves(each, f"{key}.{name}" if key else name)


def is_plain(value: object) -> bool:
    if isinstance(value, list):
        return all(map(is_plain, value))
    return isinstance(value, str | int | float | None)


def dotted(table: Mapping[str, Any], stop_at: Container[str] = ()) -> Iterator[tuple[str, Any]]:
    """TOML reads an unquoted `demand.rate` as a table inside a table. Join such keys again."""
    for key, value in table.items():
        if isinstance(value, dict) and value and key not in stop_at:
            yield from dotted({f"{key}.{name}": inner for name, inner in value.items()}, stop_at)
        else:
            yield key, value
