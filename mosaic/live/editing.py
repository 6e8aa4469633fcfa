"""The edits of pitch, made before a note is over."""

import numpy as np

from mosaic.dsp.frames import to_semitones
from mosaic.performance.blocks import Block
from mosaic.performance.edits import as_played, retuned, transposed
from mosaic.performance.record import Performance
from mosaic.settings import Settings
from mosaic.system.arrays import Floats

_GUESSED_FRAMES = 35  # long enough to count as a held note
_CYCLE_FRAMES = 18  # of a vibrato
_WIDEST_SWING = 1.2  # semitones; what goes further is a new note
_FASTEST_MOVE = 0.3  # semitones a frame, so that a change of mind is a glide


class Editor:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._move = settings, 0.0

    def edited(self, block: Block) -> Performance:
        """The block's fresh frames with every edit, as if its last note were going to be held."""
        settings = self._settings
        guide = transposed(block.guide, float(settings.transpose))
        if settings.tune or settings.vibrato != 1 or settings.vibrato_cents:
            wanted_hz = retuned(_held(guide), settings, block.first_frame).pitch_hz[: len(guide)]
            moves = to_semitones(wanted_hz) - to_semitones(guide.pitch_hz)
            guide = transposed(guide, self._gliding(moves, block))
        return as_played(guide, settings).part(block.fresh)

    def _gliding(self, moves: Floats, block: Block) -> Floats:
        moves[block.own.start - 1] = self._move
        for frame in range(block.own.start, len(moves)):
            if block.guide.voiced[frame - 1]:
                last = moves[frame - 1]
                moves[frame] = min(max(moves[frame], last - _FASTEST_MOVE), last + _FASTEST_MOVE)
        self._move = moves[block.own.stop - 1]
        return moves


def _held(guide: Performance) -> Performance:
    """``guide``, going on at the middle of its last note's swing."""
    recent_hz, last_hz = guide.pitch_hz[-_CYCLE_FRAMES:], guide.pitch_hz[-1]
    if not last_hz:
        return guide
    elsewhere = np.abs(12 * np.log2(np.maximum(recent_hz, 1) / last_hz)) > 2 * _WIDEST_SWING
    centre_hz = recent_hz[np.flatnonzero(elsewhere).max(initial=-1) + 1 :].mean()
    is_new = abs(12 * np.log2(centre_hz / last_hz)) > _WIDEST_SWING
    longer = guide.part(np.minimum(np.arange(len(guide) + _GUESSED_FRAMES), len(guide) - 1))
    longer.pitch_hz[len(guide) :] = last_hz if is_new else centre_hz
    return longer
