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
from mosaic.system.threads import by_blocks

_SHORTEST_S = 0.05
_SILENT_PEAK = 1e-6
_FULL_SCALE = 32767


def analyse_take(
    name: str, recording: Recording, fingerprint: str = "", *, stem: bool = False
) -> AnalysedTake:
    """A take at full scale and at the libraries' rate, or a ``MosaicError`` if it is no use."""
    rate = recording.rate
    if len(recording.samples) < _SHORTEST_S * rate:
        raise MosaicError(f"is shorter than {_SHORTEST_S * 1000:.0f} ms")
    samples = (dry_lead if stem else cleaned)(recording.samples, rate)
    if np.abs(samples).max() < _SILENT_PEAK:
        raise MosaicError("is silent")
    samples = np.pad(samples / np.abs(samples).max(), MARGIN_FRAMES * rate // FRAME_RATE)
    take = analyse_cleaned(samples, rate)

    wide = resample(samples, rate, WIDE_RATE, count=len(take) * WIDE_HOP)
    audio = np.round(wide * (_FULL_SCALE / np.abs(wide).max())).astype(np.int16)
    onset_offset, polarity = find_onsets(audio, take.pitch_hz, take.envelope_db)
    relative_db = take.relative_db
    relative_db[:MARGIN_FRAMES] = relative_db[-MARGIN_FRAMES:] = SILENCE_DB
    tracks = Tracks(
        audio=audio.reshape(-1, WIDE_HOP),
        pitch_hz=take.pitch_hz,
        relative_db=relative_db,
        aperiodicity=take.aperiodicity,
        onset_offset=onset_offset,
        envelope_db=take.envelope_db,
        mfcc=mfcc(take.envelope_db),
        lpc=by_blocks(lambda span: lpc_features(take.envelope_db[span]), len(take)),
    )
    return (
        Take(name, len(take), rate, float(np.angle(polarity)), fingerprint),
        Tracks(*(getattr(tracks, key).astype(kind) for key, (kind, _) in TRACK_LAYOUT.items())),
    )
