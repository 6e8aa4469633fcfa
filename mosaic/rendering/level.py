"""Making the output follow the guide's level (Fonseca 4.2.2), and keeping it from clipping."""

import numpy as np

from mosaic.analysis.frames import FRAME_RATE, NARROW_RATE, SILENCE_DB, to_db, to_power
from mosaic.analysis.level import STEPS, fine_power, joined_level_db, loud_db
from mosaic.audio.resampling import resample
from mosaic.performance.record import Performance
from mosaic.system.arrays import Floats, float32
from mosaic.system.kernels import kernel

_MOST_GAIN_DB = 18.0  # more than this would raise what is no part of the sound
_GAP_BELOW_DB = 54.0  # under the loud notes
_SILENT_GAP_DB = 24.0  # and under that
_CEILING = 10 ** (-0.3 / 20)


def follow_level(samples: Floats, guide: Performance) -> None:
    """Scale ``samples``, at the guide's rate, in place to the guide's level at every fine step."""
    wanted_db = joined_level_db(guide.level_db, guide.detail_db)
    found_db = to_db(fine_power(resample(samples, guide.rate, NARROW_RATE), guide.pitch_hz))
    # No library frame is as quiet as a gap, so what is sung there is turned further down.
    gap_db = np.minimum(wanted_db - loud_db(guide.level_db) + _GAP_BELOW_DB, 0)
    gains = to_power((np.minimum(wanted_db - found_db, _MOST_GAIN_DB) + gap_db) / 2)
    gains[(gap_db < -_SILENT_GAP_DB) | (wanted_db < SILENCE_DB + 1)] = 0
    _apply_gains(samples, float32(gains), FRAME_RATE * STEPS / guide.rate)


def make_headroom(samples: Floats) -> float:
    """Turn the whole of ``samples`` down in place if it would clip. Returns by how many dB."""
    peak = max(float(samples.max()), -float(samples.min()))
    if peak <= _CEILING:
        return 0.0
    samples *= _CEILING / peak
    return float(20 * np.log10(peak / _CEILING))


@kernel
def _apply_gains(samples: Floats, gains: Floats, steps_per_sample: float) -> None:
    for n in range(len(samples)):
        at = n * steps_per_sample
        step = min(int(at), len(gains) - 2)
        samples[n] *= gains[step] + (at - step) * (gains[step + 1] - gains[step])
