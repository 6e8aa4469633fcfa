"""The edits of pitch, made before a note is over.

The edits themselves are those of ``performance.edits``, which work on whole notes. A stream guesses
how its last note will go on, and glides when the guess changes.
"""

import numpy as np

from mosaic.dsp.frames import to_semitones
from mosaic.performance.blocks import Block
from mosaic.performance.edits import (
    MIN_HELD_FRAMES,
    retuned,
    transposed,
    with_unpitched_sounds_voiced,
)
from mosaic.performance.record import Performance
from mosaic.settings import Settings
from mosaic.system.arrays import Floats

_GUESSED_FRAMES = MIN_HELD_FRAMES  # so that the guess counts as a held note
_VIBRATO_CYCLE_FRAMES = 18  # at 5.5 Hz, a usual rate
_WIDEST_VIBRATO_SEMITONES = 1.2  # to each side; what goes further is a new note
_GLIDE_SEMITONES_PER_FRAME = 0.3  # faster would be a step; slower would stay out of tune for longer


class StreamEditor:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._settled_shift_semitones = 0.0  # of the last settled frame

    def edited(self, block: Block) -> Performance:
        """The block's fresh frames with every edit, as if its last note were going to be held."""
        settings = self._settings
        guide = transposed(block.guide, float(settings.transpose))
        if settings.tune or settings.vibrato != 1 or settings.vibrato_cents:
            wanted = retuned(_with_last_note_held(guide), settings, block.first_frame)
            wanted_hz = wanted.pitch_hz[: len(guide)]
            shifts_semitones = to_semitones(wanted_hz) - to_semitones(guide.pitch_hz)
            self._limit_slew(shifts_semitones, block)
            guide = transposed(guide, shifts_semitones)
        return with_unpitched_sounds_voiced(guide, settings).part(block.fresh)

    def _limit_slew(self, shifts_semitones: Floats, block: Block) -> None:
        """In place. A note that follows an unvoiced frame starts at its shift, with no glide."""
        shifts_semitones[block.own.start - 1] = self._settled_shift_semitones
        for frame in range(block.own.start, len(shifts_semitones)):
            if block.guide.voiced[frame - 1]:
                lowest = shifts_semitones[frame - 1] - _GLIDE_SEMITONES_PER_FRAME
                highest = shifts_semitones[frame - 1] + _GLIDE_SEMITONES_PER_FRAME
                shifts_semitones[frame] = min(max(shifts_semitones[frame], lowest), highest)
        self._settled_shift_semitones = shifts_semitones[block.own.stop - 1]


def _with_last_note_held(guide: Performance) -> Performance:
    if not guide.pitch_hz[-1]:
        return guide
    frames = np.minimum(np.arange(len(guide) + _GUESSED_FRAMES), len(guide) - 1)
    longer = guide.part(frames)
    longer.pitch_hz[len(guide) :] = _last_note_centre_hz(guide.pitch_hz)
    return longer


def _last_note_centre_hz(pitch_hz: Floats) -> float:
    """The middle of its last cycle of vibrato, or the last pitch if that has left the note."""
    last_hz = pitch_hz[-1]
    cycle_hz = pitch_hz[-_VIBRATO_CYCLE_FRAMES:]
    from_last_semitones = np.abs(12 * np.log2(np.maximum(cycle_hz, 1) / last_hz))
    is_other_note = from_last_semitones > 2 * _WIDEST_VIBRATO_SEMITONES
    note_start = np.flatnonzero(is_other_note).max(initial=-1) + 1
    centre_hz = cycle_hz[note_start:].mean()
    is_new_note = abs(12 * np.log2(centre_hz / last_hz)) > _WIDEST_VIBRATO_SEMITONES
    return last_hz if is_new_note else centre_hz
