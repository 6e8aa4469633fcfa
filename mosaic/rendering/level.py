"""Making the output follow the guide's level (Fonseca 4.2.2)."""

import numpy as np

from mosaic.analysis.level import at_steps, fine_power, joined_level_db
from mosaic.audio.resampling import resample
from mosaic.dsp.frames import NARROW_RATE, SILENCE_DB, WIDE_RATE, to_db, to_power
from mosaic.dsp.tracks import in_runs, smoothed
from mosaic.performance.record import Performance
from mosaic.system.arrays import Floats, float32

_MOST_GAIN_DB = 18.0  # more than this would raise what is no part of the sound
_GAP_BELOW_DB = 60.0  # under the loud notes
_SILENT_GAP_DB = 18.0  # and under that
_GATE_FRAMES = 3
_GATE_RAMP_FRAMES = 0.6


def level_gains(samples: Floats, guide: Performance, gate_db: float | None) -> Floats:
    """At each fine step, what takes ``samples`` at ``WIDE_RATE`` to the guide's level."""
    wanted_db = joined_level_db(guide.level_db, guide.detail_db)
    found_db = to_db(fine_power(resample(samples, WIDE_RATE, NARROW_RATE), guide.pitch_hz))
    gains = to_power(np.minimum(wanted_db - found_db, _MOST_GAIN_DB) / 2)
    gains *= _gap_fade(wanted_db, guide) if gate_db is None else gate_gains(guide, abs(gate_db))
    gains[wanted_db < SILENCE_DB + 1] = 0
    return float32(gains)


def _gap_fade(wanted_db: Floats, guide: Performance) -> Floats:
    """No library frame is as quiet as a gap, so what is sung there is turned further down."""
    gap_db = np.minimum(wanted_db - at_steps(guide.loud_db) + _GAP_BELOW_DB, 0)
    return to_power(gap_db / 2) * (gap_db >= -_SILENT_GAP_DB)


def gate_gains(guide: Performance, gate_db: float) -> Floats:
    """Silence that far under the loudest passage. It ramps, and a flicker moves it neither way."""
    above = guide.level_db > guide.loud_db.max() - gate_db
    is_open = in_runs(~in_runs(~above, _GATE_FRAMES), _GATE_FRAMES)
    return at_steps(smoothed(is_open, _GATE_RAMP_FRAMES))
