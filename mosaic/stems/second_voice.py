"""Finding a second voice: a comb filter cancels the lead, and YIN looks for a pitch in the rest."""

import numpy as np

from mosaic.analysis.yin import find_troughs
from mosaic.audio.resampling import resample
from mosaic.dsp.frames import FRAME_RATE, NARROW_RATE
from mosaic.dsp.tracks import dilated, smoothed, spread_indices
from mosaic.performance.record import Performance
from mosaic.system.arrays import Bools, Floats, Ints, float32

# The frames that are tested: loud ones, well inside a note.
_LOUD_DB = -10.0
_NOTE_EDGE_FRAMES = 4  # the pitch moves too fast there for a comb to cancel it
_MOST_FRAMES = 150  # bounds the time taken
# A growl has a second period too. It is not found in every frame, so its neighbours are left out.
_GROWL_SIGMA_FRAMES = 50.0
_GROWL_SHARE = 0.25

_PIECE_SAMPLES = 2048  # at NARROW_RATE: room for YIN's window and lags to each side of the centre

# What counts as another pitch. Looser limits find softer harmonies, and accuse more rough solos.
_AUDIBLE_APERIODICITY = 0.025  # what a voice 16 dB down leaves
_MOST_VOICE_APERIODICITY = 0.25
_LEAST_VOICE_SALIENCE = 0.3
# What the lead leaves of itself, as it wavers, repeats after its own period.
_LEAD_PERIOD_TOLERANCE = 0.06  # a semitone
_MOST_LEAD_APERIODICITY = 0.5

# A harmony may join for one chorus only, so one run of the tested frames is enough.
_RUN_FRAMES = 30
_SHARE_OF_RUN = 0.65


def has_second_voice(samples: Floats, rate: int, guide: Performance) -> bool:
    """``guide`` is the analysis of the mono ``samples``."""
    frames = _tested_frames(guide)
    if len(frames) < _RUN_FRAMES:
        return False
    lead_periods = NARROW_RATE / guide.pitch_hz[frames]
    residuals = _comb_filtered(_pieces_around(samples, rate, frames), lead_periods)
    is_audible = guide.aperiodicity[frames] > _AUDIBLE_APERIODICITY
    has_voice = _has_other_pitch(residuals, lead_periods) & is_audible
    counts = np.convolve(has_voice, np.ones(_RUN_FRAMES), "valid")
    return bool(counts.max() / _RUN_FRAMES > _SHARE_OF_RUN)


def _tested_frames(guide: Performance) -> Ints:
    is_growl = guide.growl > 0
    is_near_growl = smoothed(is_growl, _GROWL_SIGMA_FRAMES) > _GROWL_SHARE
    is_steady = ~dilated(~guide.voiced | is_growl | is_near_growl, _NOTE_EDGE_FRAMES)
    return spread_indices(is_steady & (guide.relative_db > _LOUD_DB), _MOST_FRAMES)


def _pieces_around(samples: Floats, rate: int, frames: Ints) -> Floats:
    """Shaped (frames, _PIECE_SAMPLES), at ``NARROW_RATE`` and each at full scale."""
    reach = round(_PIECE_SAMPLES // 2 * rate / NARROW_RATE)
    centres = frames * rate // FRAME_RATE
    pieces = samples.take(centres[:, None] + np.arange(-reach, reach), mode="clip")
    pieces /= np.abs(pieces).max(axis=1, keepdims=True) + 1e-30
    # With the two lengths as rates, every piece comes out exactly as long as is wanted.
    narrow = resample(pieces.ravel(), 2 * reach, _PIECE_SAMPLES, count=_PIECE_SAMPLES * len(frames))
    return narrow.reshape(len(frames), -1)


def _comb_filtered(pieces: Floats, periods: Floats) -> Floats:
    """Each piece less itself one period earlier. Periods are in fractional samples."""
    delay_responses = np.exp(-2j * np.pi * periods[:, None] * np.fft.rfftfreq(pieces.shape[1]))
    return np.fft.irfft(np.fft.rfft(pieces) * (1 - delay_responses))


def _has_other_pitch(residuals: Floats, lead_periods: Floats) -> Bools:
    centres = _PIECE_SAMPLES * np.arange(len(residuals)) + _PIECE_SAMPLES // 2
    troughs = find_troughs(float32(residuals.ravel()), centres)
    harmonic_numbers = lead_periods[:, None] / troughs.lags
    mistuning = np.abs(harmonic_numbers - np.rint(harmonic_numbers))
    is_harmonic = mistuning < _LEAD_PERIOD_TOLERANCE * harmonic_numbers
    is_lead = is_harmonic & (troughs.aperiodicities < _MOST_LEAD_APERIODICITY)
    is_pitch = (troughs.aperiodicities < _MOST_VOICE_APERIODICITY) & (
        troughs.salience > _LEAST_VOICE_SALIENCE
    )
    return np.asarray(is_pitch.any(axis=1) & ~is_lead.any(axis=1))
