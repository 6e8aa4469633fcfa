"""A performance a block at a time, which is how every stage after the analysis sees it.

A block's ``own`` frames have settled ones before them and a draft after them. A file's blocks are
minutes long, and a stream's are a frame or two.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from mosaic.performance.record import Performance
from mosaic.performance.statistics import (
    KnownStatistics,
    Measure,
    MeasuredStatistics,
    Rows,
    Statistic,
    StatisticSource,
)
from mosaic.system.arrays import Bools
from mosaic.system.scratch import swept
from mosaic.system.threads import even_blocks

Value = TypeVar("Value")

CONTEXT_FRAMES = 40  # covers every average along time
LONGEST_BLOCK_FRAMES = 30_000


@dataclass(frozen=True)
class Block:
    guide: Performance
    own: slice
    first_frame: int = 0  # where ``guide`` starts in the whole
    statistics: StatisticSource = field(default_factory=MeasuredStatistics)

    @classmethod
    def whole(cls, guide: Performance) -> "Block":
        return cls(guide, slice(0, len(guide)), 0, _statistics_of(guide))

    @property
    def fresh(self) -> slice:
        """The frames that are not settled yet."""
        return slice(self.own.start, len(self.guide))

    def changed(self, **tracks: Any) -> "Block":
        return replace(self, guide=replace(self.guide, **tracks))

    def narrowed(self, settled_frames: int) -> "Block":
        """With no more than that many frames before its own."""
        cut = max(0, self.own.start - settled_frames)
        own = slice(self.own.start - cut, self.own.stop - cut)
        return Block(
            self.guide.part(slice(cut, None)), own, self.first_frame + cut, self.statistics
        )

    def statistic(
        self,
        statistic: Statistic,
        measure: Measure[Value],
        *tracks: NDArray[Any],
        usual: Value,
        where: Bools | None = None,
    ) -> Value:
        """``measure`` of the tracks' sounding rows, in any order; ``usual`` until there are some.

        The tracks may leave out the settled frames. A stream keeps the first ``measure`` it sees.
        """
        missing = len(self.guide) - len(tracks[0])
        is_heard = (self.guide.sounding if where is None else where)[missing:]
        # The room's noise in a long pause must not push the singer out of a stream's statistics.
        new = range(self.own.start - missing, self.own.stop - missing)
        rows = Rows(is_heard, new if self._has_note else range(0))
        return self.statistics.value(statistic, measure, tracks, rows, usual)

    @cached_property
    def _has_note(self) -> bool:
        return bool(self.guide.voiced.any())


def blocks_of(guide: Performance, longest: int) -> Iterator[Block]:
    for own in swept(even_blocks(len(guide), longest)):
        first = max(0, own.start - CONTEXT_FRAMES)
        part = guide.part(slice(first, own.stop + CONTEXT_FRAMES))
        yield Block(part, slice(own.start - first, own.stop - first), first, _statistics_of(guide))


def _statistics_of(guide: Performance) -> StatisticSource:
    known = guide.known_statistics
    return KnownStatistics(known) if known else MeasuredStatistics()


class CarriedTrack:
    """A track whose settled rows are carried from each block to the next."""

    def __init__(self) -> None:
        self._settled: NDArray[Any] | None = None

    @property
    def settled(self) -> NDArray[Any] | None:
        """The last ``CONTEXT_FRAMES`` rows, or as many as there have been."""
        return self._settled

    def joined(self, fresh: NDArray[Any], own: slice) -> NDArray[Any]:
        """The rows of a whole block, given its fresh ones. They are not to be changed."""
        settled = fresh[:1].repeat(own.start, 0) if self._settled is None else self._settled
        rows = np.concatenate([settled, fresh])
        stop = len(settled) + own.stop - own.start
        self._settled = rows[max(0, stop - CONTEXT_FRAMES) : stop]
        return rows[len(settled) - own.start :]


class CarriedPerformance:
    """A ``CarriedTrack`` for each track of a performance."""

    def __init__(self) -> None:
        self._trails = defaultdict[str, CarriedTrack](CarriedTrack)

    def joined(self, fresh: Performance, own: slice) -> Performance:
        tracks: Any = {n: self._trails[n].joined(rows, own) for n, rows in fresh.tracks().items()}
        return replace(fresh, **tracks)
