"""One block's sound as it is being made, at ``WIDE_RATE``."""

import numpy as np

from mosaic.dsp.frames import WIDE_HOP
from mosaic.performance.blocks import Block
from mosaic.system.arrays import Floats

KEPT_FRAMES = 6  # of settled sound, for the filters and meters that look back
_RINGING_FRAMES = 11  # two periods of the lowest pitch


class BlockBuffer:
    """What is ``settled`` is carried into the next block, and the ``draft`` is made again there.

    The block's own samples, ``span``, end at its last own frame's centre, where a new grain starts.
    """

    def __init__(self, block: Block, last: "BlockBuffer | None") -> None:
        own, self._count = block.own, len(block.guide) * WIDE_HOP
        self.span = slice(max(0, own.start - 1) * WIDE_HOP, (own.stop - 1) * WIDE_HOP)
        self.settled = np.zeros(self._count + _RINGING_FRAMES * WIDE_HOP, np.float32)
        self.draft = np.zeros(self._count, np.float32)
        self._kept_count = min(KEPT_FRAMES * WIDE_HOP, self.span.stop)
        self._carried = self.settled[:0]
        if last is not None:
            kept = min(self.span.start, last._kept_count)
            carried = last._carried[last._kept_count - kept :]
            self.settled[self.span.start - kept :][: len(carried)] = carried

    def sound(self, frames: int) -> Floats:
        """The block's last ``frames``, draft and all. Ask once: the caller may change them."""
        ringing_stop = self.span.stop + _RINGING_FRAMES * WIDE_HOP
        self._carried = self.settled[self.span.stop - self._kept_count : ringing_stop].copy()
        sound = self.settled[self._count - frames * WIDE_HOP : self._count]
        sound[self.span.stop - self._count :] += self.draft[self.span.stop :]
        return sound
