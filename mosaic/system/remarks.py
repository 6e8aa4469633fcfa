"""Warnings about doubtful places in a file, gathered while it is read."""

from collections import Counter
from collections.abc import Iterable

_MOST_LINES = 10  # a file with more kinds of trouble would bury the first of them
_MOST_NAMED = 20  # about two lines of a terminal


class Remarks:
    """Says each cause once, with the first place that it was met in."""

    def __init__(self) -> None:
        self._first_places = dict[str, str]()
        self._counts = Counter[str]()

    def add(self, cause: object, place: str = "") -> None:
        self._first_places.setdefault(str(cause), place)
        self._counts[str(cause)] += 1

    def lines(self) -> tuple[str, ...]:
        lines = [self._line(cause) for cause in list(self._counts)[:_MOST_LINES]]
        if len(self._counts) > _MOST_LINES:
            lines.append(f"has {len(self._counts) - _MOST_LINES} more doubtful places")
        return tuple(lines)

    def _line(self, cause: str) -> str:
        place = self._first_places[cause]
        count = self._counts[cause]
        if not place:
            return cause
        return f"{place}: {cause}" + (f" ({count} times in all)" if count > 1 else "")


def listed(names: Iterable[str]) -> str:
    """The first few, and the count of the rest."""
    names = list(names)
    rest = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + rest
