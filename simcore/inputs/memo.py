"""What files gave lately, so that days which differ only in a number need not read them again."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any, TypeVar

from simcore.inputs.messages import Messages

_Result = TypeVar("_Result")


class Memo:
    """Keeps the last `size` results of each step of reading. It never looks at the files."""

    def __init__(self, size: int = 0) -> None:
        self.size = size
        # Keys hold lists, so they are compared and not hashed.
        self._kept: dict[str, list[tuple[object, Any, Messages]]] = defaultdict(list)

    def recall(
        self, step: str, keys: object, messages: Messages, read: Callable[[Messages], _Result]
    ) -> _Result:
        """What `read` gives for these keys. `messages` get what it says, the first time or not."""
        kept = self._kept[step]
        place = next((place for place, entry in enumerate(kept) if entry[0] == keys), None)
        if place is None:
            said = Messages(guesses=messages.guesses.copy())
            kept.insert(0, (keys, read(said), said))
        else:
            kept.insert(0, kept.pop(place))
        result: _Result
        _, result, said = kept[0]
        del kept[self.size :]
        messages.notes += said.notes
        messages.warnings += said.warnings
        messages.skipped_rows += said.skipped_rows
        messages.guesses = said.guesses.copy()
        return result
