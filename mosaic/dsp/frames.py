"""The conventions that every stage shares, and conversions between their units.

* Samples are mono float32, full scale at 1, and come with their ``rate`` in Hz.
* Frame ``i`` is centred at ``i / FRAME_RATE`` seconds. The last frame is at or past the end.
* A track is an array with one row a frame. A track of frequencies is 0 where it has none.
* A hop is the samples from one frame to the next, and a span is a slice of frames.
"""

import numpy as np

from mosaic.system.arrays import Floats

FRAME_RATE = 100
NARROW_RATE = 16_000  # pitch and level are measured at this rate
NARROW_HOP = NARROW_RATE // FRAME_RATE
WIDE_RATE = 48_000  # libraries are stored, and sound is rendered, at this rate
WIDE_HOP = WIDE_RATE // FRAME_RATE
SILENCE_DB = -200.0  # stands for no power at all, so that every level is finite

_LOG_POWER_PER_DB = np.float32(np.log(10) / 10)
_A4_SEMITONES = 69
_A4_HZ = 440


def frame_count(sample_count: int, rate: int) -> int:
    """How many frames it takes for the last to be at or past the end of the samples."""
    hop_count = -(-sample_count * FRAME_RATE // rate)  # rounded up
    return hop_count + 1


def to_db(power: Floats) -> Floats:
    """Power in dB, and never under ``SILENCE_DB``."""
    return 10 * np.log10(np.maximum(power, 10 ** (SILENCE_DB / 10)))


def to_power(level_db: Floats) -> Floats:
    """``10 ** (level_db / 10)``. Halve the level first to get an amplitude."""
    return np.exp(level_db * _LOG_POWER_PER_DB)


def to_semitones(pitch_hz: Floats) -> Floats:
    """Fractional MIDI note numbers; 0 stays 0."""
    octaves_over_a4 = np.log2(np.maximum(pitch_hz, 1) / _A4_HZ)
    return np.where(pitch_hz > 0, _A4_SEMITONES + 12 * octaves_over_a4, 0)


def frames_between(start_s: float, end_s: float) -> slice:
    """The span from one time to another. Times before 0 count as 0."""
    start = max(0, round(start_s * FRAME_RATE))
    stop = max(0, round(end_s * FRAME_RATE))
    return slice(start, stop)
