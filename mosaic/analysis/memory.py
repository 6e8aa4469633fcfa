"""Where a stream's statistics come from: the frames that it has heard lately.

Each is measured again when enough is new. That work is done a step at a time, between blocks.
"""

from collections.abc import Callable, Generator, Iterable, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Value = TypeVar("Value")
# A measurement that is too long for one block yields between its parts.
Steps: TypeAlias = Generator[None, None, Value]

MEMORY_FRAMES = 1500

_NEWS_SHARE = 0.2  # of what is remembered, so a singer's first notes are learnt quickly
_NEWS_FRAMES = (4, 300)


def finished(result: Value | Steps[Value]) -> Value:
    """What a measurement comes to, with all its steps taken at once."""
    while isinstance(result, Generator):
        try:
            next(result)
        except StopIteration as end:
            return end.value
    return result


class Memory:
    def __init__(self) -> None:
        self._lessons: dict[str, _Lesson] = {}
        self._steps: Steps[None] = self._studies()

    def recall(
        self,
        name: str,
        measure: Callable[..., Value | Steps[Value]],
        tracks: Sequence[NDArray[Any]],
        frames: Iterable[int],
        usual: Value,
    ) -> Value:
        """The latest value of a statistic, which from now on also counts these rows."""
        if name not in self._lessons:
            self._lessons[name] = _Lesson(measure, tracks, usual)
        self._lessons[name].add(tracks, frames)
        return self._lessons[name].value

    def study(self) -> None:
        """Take one step towards fresher statistics."""
        next(self._steps)

    def _studies(self) -> Steps[None]:
        while True:
            for lesson in [each for each in self._lessons.values() if each.is_due]:
                yield from lesson.measured()
                yield
            yield


class _Lesson:
    def __init__(self, measure: Callable[..., Any], tracks: Sequence[NDArray[Any]], usual: Any):
        self.value, self._measure = usual, measure
        self._rings = [np.full((MEMORY_FRAMES, *each.shape[1:]), 0, each.dtype) for each in tracks]
        self._count = self._counted = 0

    @property
    def is_due(self) -> bool:
        fewest, most = _NEWS_FRAMES
        return self._count - self._counted >= min(max(_NEWS_SHARE * self._count, fewest), most)

    def add(self, tracks: Sequence[NDArray[Any]], frames: Iterable[int]) -> None:
        for frame in frames:
            for ring, track in zip(self._rings, tracks, strict=True):
                ring[self._count % MEMORY_FRAMES] = track[frame]
            self._count += 1

    def measured(self) -> Steps[None]:
        self._counted = self._count
        result = self._measure(*(ring[: self._count] for ring in self._rings))
        self.value = (yield from result) if isinstance(result, Generator) else result
