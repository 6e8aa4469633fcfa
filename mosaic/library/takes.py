"""Analysing one recording for a library."""

import numpy as np

from mosaic.analysis.cleaning import cleaned
from mosaic.analysis.lpc import lpc_features
from mosaic.analysis.mfcc import mfcc
from mosaic.analysis.onsets import find_onsets
from mosaic.audio.reading import Recording
from mosaic.audio.resampling import resample
from mosaic.dsp.frames import FRAME_RATE, SILENCE_DB, WIDE_HOP, WIDE_RATE
from mosaic.errors import MosaicError
from mosaic.library.record import MARGIN_FRAMES, TRACK_LAYOUT, AnalysedTake, Take, Tracks
from mosaic.performance.analysing import analyse_cleaned
from mosaic.stems.recovery import dry_lead
from mosaic.system.arrays import Floats, Ints
from mosaic.system.threads import by_blocks

_SHORTEST_S = 0.05  # a few frames, and about one window of the analysis
_SILENT_PEAK = 1e-6  # -120 dB, under any converter's noise
_INT16_FULL_SCALE = 32767


def analyse_take(
    name: str, recording: Recording, fingerprint: str = "", *, stem: bool = False
) -> AnalysedTake:
    """A take at full scale and at the libraries' rate, or a ``MosaicError`` if it is no use.

    Its tracks are laid out as ``TRACK_LAYOUT`` says, with ``MARGIN_FRAMES`` of silence at each end.
    """
    rate = recording.rate
    samples = _prepared_samples(recording, stem)
    performance = analyse_cleaned(samples, rate, with_voicing=False)
    frame_count = len(performance)
    envelope_db = performance.envelope_db

    audio = _stored_audio(samples, rate, frame_count)
    onset_offset, polarity = find_onsets(audio, performance.pitch_hz, envelope_db)
    relative_db = performance.relative_db
    relative_db[:MARGIN_FRAMES] = SILENCE_DB
    relative_db[-MARGIN_FRAMES:] = SILENCE_DB
    tracks = Tracks(
        audio=audio.reshape(-1, WIDE_HOP),
        pitch_hz=performance.pitch_hz,
        relative_db=relative_db,
        aperiodicity=performance.aperiodicity,
        onset_offset=onset_offset,
        envelope_db=envelope_db,
        mfcc=mfcc(envelope_db),
        lpc=by_blocks(lambda span: lpc_features(envelope_db[span]), frame_count),
    )
    take = Take(name, frame_count, rate, float(np.angle(polarity)), fingerprint)
    return take, _in_stored_types(tracks)


def _prepared_samples(recording: Recording, stem: bool) -> Floats:
    """Cleaned, at full scale, and between margins of silence."""
    rate = recording.rate
    if len(recording.samples) < _SHORTEST_S * rate:
        raise MosaicError(f"is shorter than {_SHORTEST_S * 1000:.0f} ms")
    samples = dry_lead(recording.samples, rate) if stem else cleaned(recording.samples, rate)
    peak = np.abs(samples).max()
    if peak < _SILENT_PEAK:
        raise MosaicError("is silent")
    return np.pad(samples / peak, MARGIN_FRAMES * rate // FRAME_RATE)


def _stored_audio(samples: Floats, rate: int, frame_count: int) -> Ints:
    wide = resample(samples, rate, WIDE_RATE, count=frame_count * WIDE_HOP)
    gain = _INT16_FULL_SCALE / np.abs(wide).max()  # resampling moves the peak
    return np.round(wide * gain).astype(np.int16)


def _in_stored_types(tracks: Tracks) -> Tracks:
    return Tracks(
        *(getattr(tracks, name).astype(dtype) for name, (dtype, _) in TRACK_LAYOUT.items())
    )
