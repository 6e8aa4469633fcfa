"""Averages over a singer, such as their mean spectrum, and the three places that one comes from.

A stage declares each as a ``Statistic``, and asks its ``Block`` for the value. A file's block
measures it, a passage of a file knows it already, and a stream keeps a rolling one.
"""

from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from mosaic.system.arrays import Bools

Value = TypeVar("Value")
# A measurement that is too long for one block of a stream yields between its parts.
Steps: TypeAlias = Generator[None, None, Value]
Measure: TypeAlias = Callable[..., Value | Steps[Value]]
TrackList: TypeAlias = Sequence[NDArray[Any]]

ROLLING_FRAMES = 1500  # 15 s of singing: all the vowels, but a new singer is soon learnt

# A rolling statistic is measured again once this share of its rows is new, so that a singer's
# first notes are learnt quickly. The limits keep the work in each second small.
_NEW_SHARE = 0.2
_FEWEST_NEW_FRAMES = 4
_MOST_NEW_FRAMES = 300


@dataclass(frozen=True, eq=False)
class Statistic:
    """Declared once, beside the code that uses it. It is known by identity, not by its words."""

    meaning: str


class Rows(NamedTuple):
    """Which rows of a block's tracks a statistic may count."""

    is_heard: Bools
    new: range  # those that no earlier block has offered


class StatisticSource(Protocol):
    def value(
        self,
        statistic: Statistic,
        measure: Measure[Value],
        tracks: TrackList,
        rows: Rows,
        usual: Value,
    ) -> Value:
        """``measure`` of the tracks' heard rows, or ``usual`` if there are none yet."""


class MeasuredStatistics:
    """A file's block is minutes long, so it is measured by itself."""

    def __init__(self) -> None:
        self.measured = dict[Statistic, Any]()

    def value(
        self,
        statistic: Statistic,
        measure: Measure[Value],
        tracks: TrackList,
        rows: Rows,
        usual: Value,
    ) -> Value:
        value = usual
        if rows.is_heard.any():
            value = finished(measure(*(track[rows.is_heard] for track in tracks)))
        self.measured[statistic] = value
        return value


class KnownStatistics:
    """A short passage takes what was measured on the song around it, and measures the rest."""

    def __init__(self, known: Mapping[Statistic, Any]) -> None:
        self._known = known
        self._others = MeasuredStatistics()

    def value(
        self,
        statistic: Statistic,
        measure: Measure[Value],
        tracks: TrackList,
        rows: Rows,
        usual: Value,
    ) -> Value:
        if statistic in self._known:
            return self._known[statistic]
        return self._others.value(statistic, measure, tracks, rows, usual)


class RollingStatistics:
    """A stream measures its latest frames, a step at a time, between its blocks."""

    def __init__(self) -> None:
        self._rolling = dict[Statistic, _RollingStatistic]()
        self._steps = self._all_steps()

    def value(
        self,
        statistic: Statistic,
        measure: Measure[Value],
        tracks: TrackList,
        rows: Rows,
        usual: Value,
    ) -> Value:
        frames = [frame for frame in rows.new if rows.is_heard[frame]]
        return self.latest(statistic, measure, tracks, frames, usual)

    def latest(
        self,
        statistic: Statistic,
        measure: Measure[Value],
        tracks: TrackList,
        frames: Iterable[int],
        usual: Value,
    ) -> Value:
        """Its last value. Later ones count these frames too, and use the first ``measure``."""
        if statistic not in self._rolling:
            self._rolling[statistic] = _RollingStatistic(measure, tracks, usual)
        self._rolling[statistic].add(tracks, frames)
        return self._rolling[statistic].value

    def update(self) -> None:
        """Take one step towards fresher values."""
        next(self._steps)

    def _all_steps(self) -> Steps[None]:
        while True:
            for rolling in [each for each in self._rolling.values() if each.is_due]:
                yield from rolling.measure_again()
                yield
            yield


class _RollingStatistic:
    def __init__(self, measure: Measure[Any], tracks: TrackList, usual: Any) -> None:
        self.value = usual
        self._measure = measure
        self._rings = [np.full((ROLLING_FRAMES, *each.shape[1:]), 0, each.dtype) for each in tracks]
        self._added_count = 0
        self._measured_count = 0

    @property
    def is_due(self) -> bool:
        wanted = min(max(_NEW_SHARE * self._added_count, _FEWEST_NEW_FRAMES), _MOST_NEW_FRAMES)
        return self._added_count - self._measured_count >= wanted

    def add(self, tracks: TrackList, frames: Iterable[int]) -> None:
        for frame in frames:
            for ring, track in zip(self._rings, tracks, strict=True):
                ring[self._added_count % ROLLING_FRAMES] = track[frame]
            self._added_count += 1

    def measure_again(self) -> Steps[None]:
        self._measured_count = self._added_count
        result = self._measure(*(ring[: self._added_count] for ring in self._rings))
        self.value = (yield from result) if isinstance(result, Generator) else result


def finished(result: Value | Steps[Value]) -> Value:
    """What a measurement comes to, with all its steps taken at once."""
    while isinstance(result, Generator):
        try:
            next(result)
        except StopIteration as end:
            return end.value
    return result
