"""From samples to a Performance.

``run_analysis`` orders the steps, for a file and for a stream alike. The steps that depend on how
much of the sound is known come from a ``Meters``: a file's are here, and a stream's in ``live``.
"""

from typing import Protocol

import numpy as np

from mosaic.analysis.cleaning import cleaned
from mosaic.analysis.envelope import spectral_envelope
from mosaic.analysis.fry import fry_rate
from mosaic.analysis.hum import HUM_CUT_DB
from mosaic.analysis.level import fine_power, split_level
from mosaic.analysis.loudness import loud_db, reference_db
from mosaic.analysis.noise_floor import floor_candidates, noise_floor_db, without_noise_floor
from mosaic.analysis.pitch import track_pitch
from mosaic.analysis.subharmonics import find_subharmonics
from mosaic.analysis.voicing import band_voicing
from mosaic.audio.resampling import resample
from mosaic.dsp.frames import NARROW_RATE, frame_count
from mosaic.performance.record import Performance
from mosaic.system.arrays import Bools, Floats, Ints


class Meters(Protocol):
    """Measurements of one stretch of sound. Tracks are shaped as in ``Performance``."""

    def pitch(self) -> tuple[Floats, Floats]:
        """``pitch_hz`` and ``aperiodicity``."""

    def subharmonics(self, pitch_hz: Floats) -> tuple[Floats, Floats, Ints]:
        """The pitch with its octave settled, ``growl`` and ``growl_cycle``."""

    def levels(self, pulses_hz: Floats) -> tuple[Floats, Floats]:
        """``level_db`` and ``detail_db``, in windows of whole periods of ``pulses_hz``."""

    def fry(self, pitch_hz: Floats, aperiodicity: Floats, level_db: Floats) -> Floats:
        """``fry_hz``."""

    def noise_floor(self, pitch_hz: Floats, level_db: Floats) -> tuple[float, Bools]:
        """The room's level in dB, and the frames whose pitch is only that of its hum."""

    def loudness(self, pitch_hz: Floats, aperiodicity: Floats, level_db: Floats) -> Floats | None:
        """``known_loud_db``."""

    def voicing(self, pitch_hz: Floats) -> Floats:
        """``voicing``."""


def analyse(samples: Floats, rate: int) -> Performance:
    """Analyse mono samples: a guide, a library's take and an output all get the same analysis."""
    return analyse_cleaned(cleaned(samples, rate), rate)


def analyse_cleaned(samples: Floats, rate: int, *, with_voicing: bool = True) -> Performance:
    """``analyse``, for a caller that wants the cleaned samples too.

    One that never reads ``voicing`` can save its cost, and gets it shaped (frames, 0).
    """
    return run_analysis(_FileMeters(samples, rate, with_voicing), samples, rate)


def run_analysis(
    meters: Meters, samples: Floats, rate: int, centres: Ints | None = None
) -> Performance:
    """The performance in the cleaned mono ``samples`` that ``meters`` measure.

    A stream gives ``centres``, the sample of each frame, since its frames start within the samples.
    """
    pitch_hz, aperiodicity = meters.pitch()
    pitch_hz, growl, growl_cycle = meters.subharmonics(pitch_hz)
    level_db, detail_db = meters.levels(pitch_hz)

    fry_hz = meters.fry(pitch_hz, aperiodicity, level_db)
    if fry_hz.any():
        # Fry is no pitch, but the level's windows must span its pulses.
        pitch_hz[fry_hz > 0] = 0
        level_db, detail_db = meters.levels(pitch_hz + fry_hz)

    floor_db, is_hum = meters.noise_floor(pitch_hz, level_db)
    level_db = without_noise_floor(level_db, floor_db)
    level_db[is_hum] -= HUM_CUT_DB
    pitch_hz[is_hum] = 0

    pulses_hz = pitch_hz + fry_hz
    return Performance(
        pitch_hz=pitch_hz,
        level_db=level_db,
        detail_db=detail_db,
        aperiodicity=aperiodicity,
        known_loud_db=meters.loudness(pitch_hz, aperiodicity, level_db),
        voicing=meters.voicing(pitch_hz),
        envelope_db=spectral_envelope(samples, rate, pulses_hz, centres),
        measured_hz=pulses_hz,
        growl=growl,
        growl_cycle=growl_cycle,
        fry_hz=fry_hz,
        rate=rate,
        sample_count=len(samples),
    )


class _FileMeters:
    """The ``Meters`` of a whole recording."""

    def __init__(self, samples: Floats, rate: int, with_voicing: bool) -> None:
        self._narrow = resample(samples, rate, NARROW_RATE)
        self._frame_count = frame_count(len(samples), rate)
        self._with_voicing = with_voicing

    def pitch(self) -> tuple[Floats, Floats]:
        return track_pitch(self._narrow, self._frame_count)

    def subharmonics(self, pitch_hz: Floats) -> tuple[Floats, Floats, Ints]:
        return find_subharmonics(self._narrow, pitch_hz)

    def levels(self, pulses_hz: Floats) -> tuple[Floats, Floats]:
        return split_level(fine_power(self._narrow, pulses_hz))

    def fry(self, pitch_hz: Floats, aperiodicity: Floats, level_db: Floats) -> Floats:
        relative_db = level_db - reference_db(level_db, pitch_hz > 0, aperiodicity)
        return fry_rate(self._narrow, pitch_hz, aperiodicity, relative_db)

    def noise_floor(self, pitch_hz: Floats, level_db: Floats) -> tuple[float, Bools]:
        """No frame is hum, which the cleaning has taken out of the samples."""
        is_candidate = floor_candidates(level_db, pitch_hz == 0, loud_db(level_db))
        return noise_floor_db(level_db, is_candidate), np.zeros(self._frame_count, bool)

    def loudness(self, pitch_hz: Floats, aperiodicity: Floats, level_db: Floats) -> None:
        """A whole performance measures its own."""

    def voicing(self, pitch_hz: Floats) -> Floats:
        if not self._with_voicing:
            return np.zeros((self._frame_count, 0), np.float32)
        return band_voicing(self._narrow, pitch_hz)
