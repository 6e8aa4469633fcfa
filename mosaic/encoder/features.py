"""The encoder's features for every frame of a recording of any length."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from mosaic.dsp.frames import NARROW_HOP
from mosaic.dsp.tracks import interpolated_at
from mosaic.encoder.mel import log_mel
from mosaic.encoder.whisper import FRAMES_PER_POSITION, Whisper
from mosaic.system.arrays import Floats
from mosaic.system.threads import even_blocks, in_parallel

# Gives the samples of some frames, at ``NARROW_RATE``.
Reader = Callable[[slice], Floats]

# Of a window, at each end: a second that is only context, since its neighbour encodes it better.
_CONTEXT_SHARE = 1 / 30
_FLOAT16_MAX = float(np.finfo(np.float16).max)
_PEAK = 0.5  # every window is scaled to it, so that the features ignore a recording's gain


def encode_samples(whisper: Whisper, narrow: Floats, frame_count: int) -> Floats:
    """From samples at ``NARROW_RATE`` to features shaped (frame_count, feature_count).

    They are 16-bit floats, to halve their memory.
    """

    def read(frames: slice) -> Floats:
        return narrow[frames.start * NARROW_HOP : frames.stop * NARROW_HOP]

    spans = window_spans(whisper, frame_count)
    features = np.empty((frame_count, whisper.feature_count), np.float16)
    for span, rows in zip(spans, encode_spans(whisper, read, frame_count, spans), strict=True):
        features[span] = rows.clip(-_FLOAT16_MAX, _FLOAT16_MAX)
    return features


def window_spans(whisper: Whisper, frame_count: int) -> list[slice]:
    """The frames that each window is to give features for."""
    return even_blocks(frame_count, whisper.window_frames - 2 * _context_frames(whisper))


def encode_spans(
    whisper: Whisper, read: Reader, frame_count: int, spans: Sequence[slice]
) -> Iterator[Floats]:
    """For each of the ``window_spans``, its features, shaped (frames, feature_count)."""

    def encode(span: slice) -> Floats:
        context_frames = _context_frames(whisper)
        start = max(0, span.start - context_frames)
        stop = min(frame_count, span.stop + context_frames)
        window = _normalised_window(read(slice(start, stop)), whisper.window_frames)
        features = whisper.features(log_mel(window, whisper.band_count))
        positions = (np.arange(span.start, span.stop) - start) / FRAMES_PER_POSITION
        return interpolated_at(features, positions)

    return in_parallel(encode, spans)


def _normalised_window(samples: Floats, window_frames: int) -> Floats:
    """At a fixed peak, and padded with silence to the one length that the encoder takes."""
    peak = float(np.abs(samples).max(initial=0)) + 1e-30
    window = np.zeros(window_frames * NARROW_HOP, np.float32)
    window[: len(samples)] = samples * (_PEAK / peak)
    return window


def _context_frames(whisper: Whisper) -> int:
    return round(_CONTEXT_SHARE * whisper.window_frames)
