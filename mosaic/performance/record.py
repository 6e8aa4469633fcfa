"""The Performance: what a recording did, without its waveform."""

from dataclasses import dataclass

import numpy as np

from mosaic.analysis.cleaning import cleaned
from mosaic.analysis.envelope import spectral_envelope
from mosaic.analysis.frames import NARROW_RATE, frame_count
from mosaic.analysis.level import fine_power, loud_db, split_level, without_noise_floor
from mosaic.analysis.pitch import track_pitch
from mosaic.audio.resampling import resample
from mosaic.system.arrays import Bools, Floats

SOUNDING_RANGE_DB = 40.0


@dataclass(frozen=True)
class Performance:
    """Tracks with one row a frame, in the conventions of ``mosaic.analysis.frames``."""

    pitch_hz: Floats
    level_db: Floats
    detail_db: Floats  # (frames, level.STEPS): the level within each frame, relative to it
    aperiodicity: Floats
    envelope_db: Floats  # (frames, envelope.POINTS)
    rate: int
    sample_count: int

    def __len__(self) -> int:
        return len(self.pitch_hz)

    @property
    def voiced(self) -> Bools:
        return self.pitch_hz > 0

    @property
    def relative_db(self) -> Floats:
        """The level, with the loud notes at 0."""
        return self.level_db - np.float32(loud_db(self.level_db))

    @property
    def sounding(self) -> Bools:
        return self.relative_db > -SOUNDING_RANGE_DB


def analyse(samples: Floats, rate: int) -> Performance:
    """Analyse mono samples: a guide, a library's take and an output all get the same analysis."""
    return analyse_cleaned(cleaned(samples, rate), rate)


def analyse_cleaned(samples: Floats, rate: int) -> Performance:
    """``analyse``, for a caller that wants the cleaned samples too."""
    narrow = resample(samples, rate, NARROW_RATE)
    pitch_hz, aperiodicity = track_pitch(narrow, frame_count(len(samples), rate))
    level_db, detail_db = split_level(fine_power(narrow, pitch_hz))
    return Performance(
        pitch_hz=pitch_hz,
        level_db=without_noise_floor(level_db, pitch_hz),
        detail_db=detail_db,
        aperiodicity=aperiodicity,
        envelope_db=spectral_envelope(samples, rate, pitch_hz),
        rate=rate,
        sample_count=len(samples),
    )
