"""How long work reports its progress."""

from collections.abc import Callable

# Called with what is being done, the units finished and the units in all.
Progress = Callable[[str, int, int], None]


def unwatched(task: str, done: int, total: int) -> None:
    """Report to nobody."""
