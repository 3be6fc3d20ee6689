"""What local processes and a Dask cluster have in common."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

Result = TypeVar("Result")


@dataclass(frozen=True)
class Failed:
    """`lacked_seat` means that the job may yet run, once a licence seat is free."""

    reason: str
    lacked_seat: bool = False

    @classmethod
    def to_run(cls, error: Exception) -> "Failed":
        return cls(
            f"A worker could not run it ({type(error).__name__}: {error}). "
            "Install the same faircoplan on every worker."
        )


class Workers(Protocol):
    def run(self, jobs: Sequence[Callable[[Any], Result]]) -> Iterator[tuple[int, Result | Failed]]:
        """Call each job with what the workers share. Yield its index and result as it finishes."""
        ...

    def close(self) -> None: ...
