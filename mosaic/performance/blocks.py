"""A performance a block at a time, which is how every stage after the analysis sees it.

    | settled | own | draft |
              |    fresh    |

A block decides its ``own`` frames. Earlier blocks decided the settled ones, and the draft is look
ahead, which the next block does again. A file's blocks are minutes long, and a stream's are a frame
or two.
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
from mosaic.system.scratch import releasing_pages
from mosaic.system.threads import even_blocks

Value = TypeVar("Value")

CONTEXT_FRAMES = 40  # covers every average along time
LONGEST_BLOCK_FRAMES = 30_000  # five minutes: most songs are one block, and memory stays bounded


@dataclass(frozen=True)
class Block:
    guide: Performance  # all of its frames: settled, own and draft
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
        """With these tracks of its guide replaced."""
        return replace(self, guide=replace(self.guide, **tracks))

    def narrowed(self, settled_frames: int) -> "Block":
        """With no more than that many frames before its own."""
        start = max(0, self.own.start - settled_frames)
        guide = self.guide.part(slice(start, None))
        return Block(
            guide, _counted_from(start, self.own), self.first_frame + start, self.statistics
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

        ``where`` marks other rows to count in place of the sounding ones. The tracks may leave out
        the settled frames. A stream keeps the first ``measure`` that it sees.
        """
        first_frame = len(self.guide) - len(tracks[0])
        is_counted = self.guide.sounding if where is None else where
        # The room's noise in a long pause must not push the singer out of a stream's statistics.
        new_rows = range(0)
        if self._has_note:
            new_rows = range(self.own.start - first_frame, self.own.stop - first_frame)
        rows = Rows(is_counted[first_frame:], new_rows)
        return self.statistics.value(statistic, measure, tracks, rows, usual)

    @cached_property
    def _has_note(self) -> bool:
        return bool(self.guide.voiced.any())


def blocks_of(guide: Performance, max_frames: int) -> Iterator[Block]:
    """Blocks of about one size, each with up to ``CONTEXT_FRAMES`` on either side of its own."""
    for own in releasing_pages(even_blocks(len(guide), max_frames)):
        start = max(0, own.start - CONTEXT_FRAMES)
        part = guide.part(slice(start, own.stop + CONTEXT_FRAMES))
        yield Block(part, _counted_from(start, own), start, _statistics_of(guide))


def _counted_from(origin: int, frames: slice) -> slice:
    return slice(frames.start - origin, frames.stop - origin)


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
        settled = self._settled
        if settled is None:
            settled = fresh[:1].repeat(own.start, 0)
        rows = np.concatenate([settled, fresh])
        own_stop = len(settled) + own.stop - own.start
        self._settled = rows[max(0, own_stop - CONTEXT_FRAMES) : own_stop]
        return rows[len(settled) - own.start :]


class CarriedPerformance:
    """A ``CarriedTrack`` for each track of a performance."""

    def __init__(self) -> None:
        self._tracks = defaultdict[str, CarriedTrack](CarriedTrack)

    def joined(self, fresh: Performance, own: slice) -> Performance:
        """The performance of a whole block, given that of its fresh frames."""
        tracks: Any = {
            name: self._tracks[name].joined(rows, own) for name, rows in fresh.tracks().items()
        }
        return replace(fresh, **tracks)
