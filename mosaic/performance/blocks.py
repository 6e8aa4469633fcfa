"""A performance a block at a time, which is how every stage after the analysis sees it.

A block's ``own`` frames have settled ones before them and a draft after them. A file's blocks are
minutes long and are their own source of statistics. A stream's are a frame or two, and recall them.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from mosaic.analysis.memory import Memory, Steps, finished
from mosaic.performance.record import Performance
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
    memory: Memory | None = None
    measured: dict[str, Any] = field(default_factory=dict)  # the statistics of a file's block

    @classmethod
    def whole(cls, guide: Performance) -> "Block":
        return cls(guide, slice(0, len(guide)))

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
        return Block(self.guide.part(slice(cut, None)), own, self.first_frame + cut, self.memory)

    def statistic(
        self,
        name: str,
        measure: Callable[..., Value | Steps[Value]],
        *tracks: NDArray[Any],
        usual: Value,
        where: Bools | None = None,
    ) -> Value:
        """``measure`` of the tracks' sounding rows, in any order; ``usual`` until there are some.

        The tracks may leave out the settled frames. A stream keeps the first ``measure`` of a name.
        """
        if name in (known := self.guide.known_statistics or {}):
            return known[name]
        missing = len(self.guide) - len(tracks[0])
        heard = (self.guide.sounding if where is None else where)[missing:]
        if self.memory is None:
            rows = (track[heard] for track in tracks)
            self.measured[name] = finished(measure(*rows)) if heard.any() else usual
            return self.measured[name]
        # The room's noise in a long pause must not push the singer out of the memory.
        own = range(self.own.start - missing, self.own.stop - missing) if self._has_note else ()
        return self.memory.recall(name, measure, tracks, [n for n in own if heard[n]], usual)

    @cached_property
    def _has_note(self) -> bool:
        return bool(self.guide.voiced.any())


def blocks_of(guide: Performance, longest: int) -> Iterator[Block]:
    for own in swept(even_blocks(len(guide), longest)):
        first = max(0, own.start - CONTEXT_FRAMES)
        part = guide.part(slice(first, own.stop + CONTEXT_FRAMES))
        yield Block(part, slice(own.start - first, own.stop - first), first)


class Trail:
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


class PerformanceTrail:
    """A ``Trail`` for each track of a performance."""

    def __init__(self) -> None:
        self._trails = defaultdict[str, Trail](Trail)

    def joined(self, fresh: Performance, own: slice) -> Performance:
        tracks: Any = {n: self._trails[n].joined(rows, own) for n, rows in fresh.tracks().items()}
        return replace(fresh, **tracks)
