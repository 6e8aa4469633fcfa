"""The conventions that every stage shares.

* Samples are mono float32, full scale at 1, and come with their ``rate`` in Hz.
* Frame ``i`` is centred at ``i / FRAME_RATE`` seconds. The last frame is at or past the end.
* A track is an array with one row a frame. ``pitch_hz`` is 0 where a frame is unvoiced.
* Levels are dB of mean square from 50 Hz to 8 kHz, so the sample rate does not change them.
* Envelopes are dB of power density at ``envelope.GRID_HZ``, scaled to one level.
"""

import numpy as np

from mosaic.system.arrays import Floats

FRAME_RATE = 100
NARROW_RATE = 16_000  # pitch and level are measured at this rate
NARROW_HOP = NARROW_RATE // FRAME_RATE
WIDE_RATE = 48_000  # libraries are stored, and sound is rendered, at this rate
WIDE_HOP = WIDE_RATE // FRAME_RATE
SILENCE_DB = -200.0

_NEPERS_PER_DB = np.float32(np.log(10) / 10)


def frame_count(sample_count: int, rate: int) -> int:
    return -(-sample_count * FRAME_RATE // rate) + 1


def to_db(power: Floats) -> Floats:
    return 10 * np.log10(np.maximum(power, 10 ** (SILENCE_DB / 10)))


def to_power(level_db: Floats) -> Floats:
    return np.exp(level_db * _NEPERS_PER_DB)


def to_semitones(pitch_hz: Floats) -> Floats:
    """MIDI note numbers, with 0 where unvoiced."""
    return np.where(pitch_hz > 0, 69 + 12 * np.log2(np.maximum(pitch_hz, 1) / 440), 0)


def frames_between(start_s: float, end_s: float) -> slice:
    return slice(max(0, round(start_s * FRAME_RATE)), max(0, round(end_s * FRAME_RATE)))
