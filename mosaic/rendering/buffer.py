"""One block's sound as it is being made, at ``WIDE_RATE``."""

import numpy as np

from mosaic.dsp.frames import WIDE_HOP
from mosaic.performance.blocks import Block
from mosaic.system.arrays import Floats

HISTORY_FRAMES = 6  # of settled sound, for the filters and meters that look back
_OVERHANG_FRAMES = 11  # pulses reach past a block's end by up to two periods of the lowest pitch


class BlockBuffer:
    """What is ``settled`` is carried into the next block, and the ``draft`` is made again there.

    The block's own samples, ``span``, end at its last own frame's centre, where a new grain starts.
    """

    def __init__(self, block: Block, previous: "BlockBuffer | None") -> None:
        self._sample_count = len(block.guide) * WIDE_HOP
        self.span = slice(max(0, block.own.start - 1) * WIDE_HOP, (block.own.stop - 1) * WIDE_HOP)
        self.settled = np.zeros(self._sample_count + _OVERHANG_FRAMES * WIDE_HOP, np.float32)
        self.draft = np.zeros(self._sample_count, np.float32)
        self._history_count = min(HISTORY_FRAMES * WIDE_HOP, self.span.stop)
        self._carried = self.settled[:0]  # the history and the overhang, for the next block
        if previous is not None:
            self._carry_over(previous)

    def finish(self, frame_count: int) -> Floats:
        """The block's last frames, draft and all. Call it once: the caller may change them."""
        history_start = self.span.stop - self._history_count
        overhang_stop = self.span.stop + _OVERHANG_FRAMES * WIDE_HOP
        self._carried = self.settled[history_start:overhang_stop].copy()

        sound = self.settled[self._sample_count - frame_count * WIDE_HOP : self._sample_count]
        draft = self.draft[self.span.stop :]
        sound[-len(draft) :] += draft
        return sound

    def _carry_over(self, previous: "BlockBuffer") -> None:
        history_count = min(self.span.start, previous._history_count)
        carried = previous._carried[previous._history_count - history_count :]
        start = self.span.start - history_count
        self.settled[start : start + len(carried)] = carried
