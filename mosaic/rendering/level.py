"""Making the output follow the guide's level (Fonseca 4.2.2)."""

import numpy as np

from mosaic.analysis.level import at_fine_steps, fine_power, joined_level_db
from mosaic.audio.resampling import resample
from mosaic.dsp.frames import NARROW_RATE, SILENCE_DB, WIDE_RATE, to_db, to_power
from mosaic.dsp.tracks import smoothed, without_short_runs
from mosaic.performance.record import Performance
from mosaic.system.arrays import Floats, float32

_MOST_GAIN_DB = 18.0  # more than this would raise what is no part of the sound

# No library frame is as quiet as a gap, so a 1:2 expander turns down what is sung there. It trades
# clean pauses against the quietest breaths, and was tuned on the benchmark recordings.
_EXPANDER_THRESHOLD_DB = 60.0  # under the loud notes
_EXPANDER_RANGE_DB = 18.0  # further down than this, the output is silent

_GATE_HOLD_FRAMES = 3  # a shorter flicker neither opens nor closes the gate
_GATE_RAMP_FRAMES = 0.6  # a Gaussian width: no click, and little of a consonant lost


def level_gains(samples: Floats, guide: Performance, gate_db: float | None) -> Floats:
    """At each fine step, the factor that takes ``samples`` to the guide's level."""
    wanted_db = joined_level_db(guide.level_db, guide.detail_db)
    narrow = resample(samples, WIDE_RATE, NARROW_RATE)
    rendered_db = to_db(fine_power(narrow, guide.pitch_hz))
    gains = to_power(np.minimum(wanted_db - rendered_db, _MOST_GAIN_DB) / 2)
    if gate_db is None:
        gains *= _expander_gains(wanted_db, guide)
    else:
        gains *= gate_gains(guide, gate_db)
    gains[wanted_db < SILENCE_DB + 1] = 0
    return float32(gains)


def gate_gains(guide: Performance, gate_db: float) -> Floats:
    """Factors from 0 to 1, shaped (frames * STEPS,), that silence the guide's quiet frames.

    The threshold lies ``gate_db``, of either sign, under the loudest passage.
    """
    is_above = guide.level_db > guide.loud_db.max() - abs(gate_db)
    is_gap = without_short_runs(~is_above, _GATE_HOLD_FRAMES)
    is_open = without_short_runs(~is_gap, _GATE_HOLD_FRAMES)
    return at_fine_steps(smoothed(is_open, _GATE_RAMP_FRAMES))


def _expander_gains(wanted_db: Floats, guide: Performance) -> Floats:
    gain_db = np.minimum(wanted_db - at_fine_steps(guide.loud_db) + _EXPANDER_THRESHOLD_DB, 0)
    return to_power(gain_db / 2) * (gain_db >= -_EXPANDER_RANGE_DB)
