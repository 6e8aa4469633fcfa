"""From samples to a Performance."""

from mosaic.analysis.cleaning import cleaned
from mosaic.analysis.envelope import spectral_envelope
from mosaic.analysis.fry import fry_rate
from mosaic.analysis.level import fine_power, split_level, without_noise_floor
from mosaic.analysis.loudness import reference_db
from mosaic.analysis.pitch import track_pitch
from mosaic.analysis.subharmonics import find_subharmonics
from mosaic.analysis.voicing import band_voicing
from mosaic.audio.resampling import resample
from mosaic.dsp.frames import NARROW_RATE, frame_count
from mosaic.performance.record import Performance
from mosaic.system.arrays import Floats


def analyse(samples: Floats, rate: int) -> Performance:
    """Analyse mono samples: a guide, a library's take and an output all get the same analysis."""
    return analyse_cleaned(cleaned(samples, rate), rate)


def analyse_cleaned(samples: Floats, rate: int) -> Performance:
    """``analyse``, for a caller that wants the cleaned samples too."""
    narrow = resample(samples, rate, NARROW_RATE)
    pitch_hz, aperiodicity = track_pitch(narrow, frame_count(len(samples), rate))
    pitch_hz, growl, growl_cycle = find_subharmonics(narrow, pitch_hz)
    level_db, _ = split_level(fine_power(narrow, pitch_hz))
    relative_db = level_db - reference_db(level_db, pitch_hz > 0, aperiodicity)
    fry_hz = fry_rate(narrow, pitch_hz, aperiodicity, relative_db)
    pitch_hz[fry_hz > 0] = 0
    pulses_hz = pitch_hz + fry_hz
    level_db, detail_db = split_level(fine_power(narrow, pulses_hz))
    return Performance(
        pitch_hz=pitch_hz,
        level_db=without_noise_floor(level_db, pitch_hz),
        detail_db=detail_db,
        aperiodicity=aperiodicity,
        voicing=band_voicing(narrow, pitch_hz),
        envelope_db=spectral_envelope(samples, rate, pulses_hz),
        measured_hz=pulses_hz,
        growl=growl,
        growl_cycle=growl_cycle,
        fry_hz=fry_hz,
        rate=rate,
        sample_count=len(samples),
    )
