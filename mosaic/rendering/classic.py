"""Fonseca's renderer (4.2): whole frames, re-pitched by spline and aligned by correlation."""

from itertools import pairwise

import numpy as np

from mosaic.dsp.frames import WIDE_HOP, WIDE_RATE, to_power
from mosaic.library.record import Library
from mosaic.performance.record import Performance
from mosaic.selection.record import Selection
from mosaic.system.arrays import Floats

_FRAME_S = 0.023  # as in the thesis
_HALF_FRAME_SAMPLES = round(_FRAME_S * WIDE_RATE / 2)
_FRAME_SAMPLES = 2 * _HALF_FRAME_SAMPLES
_OVERLAP_SAMPLES = _FRAME_SAMPLES - WIDE_HOP
_WINDOW = np.hanning(_FRAME_SAMPLES + 1)[:-1]
_SPLINE_MARGIN_SAMPLES = 16  # in which the edge effects of a cubic spline die away
_TINY_POWER = 1e-3  # far under one step of the library's 16-bit samples


def render_frames(guide: Performance, selection: Selection, library: Library) -> Floats:
    """The output at ``WIDE_RATE``, ``WIDE_HOP`` samples a frame."""
    frames = selection.frames
    library_hz = library.tracks.pitch_hz[frames]
    is_repitched = guide.voiced & (library_hz > 0)
    pitch_ratios = np.where(is_repitched, guide.pitch_hz / np.maximum(library_hz, 1), 1)
    joins = np.flatnonzero(np.diff(frames) != 1) + 1

    output = np.zeros(len(frames) * WIDE_HOP + _FRAME_SAMPLES, np.float32)
    for start, stop in pairwise([0, *joins, len(frames)]):
        # A run is read in one piece, so that its frames overlap without a seam (4.2.4).
        length = (stop - start - 1) * WIDE_HOP + _FRAME_SAMPLES
        period = int(WIDE_RATE / guide.pitch_hz[start]) if guide.voiced[start] else 0
        run = _repitched(library, frames[start], pitch_ratios[start:stop], length + period)
        destination = output[start * WIDE_HOP :][:length]
        run = _aligned(run, destination, period)
        _overlap_add(run, guide.level_db[start:stop], destination)
    return output[_HALF_FRAME_SAMPLES:-_HALF_FRAME_SAMPLES]


def _repitched(library: Library, frame: int, pitch_ratios: Floats, count: int) -> Floats:
    """``count`` samples from half a frame before ``frame``, read at a smoothly changing speed."""
    from scipy.ndimage import map_coordinates  # off the default model's start-up

    frame_centres = _HALF_FRAME_SAMPLES + WIDE_HOP * np.arange(len(pitch_ratios))
    speeds = np.interp(np.arange(count), frame_centres, pitch_ratios)
    audio = library.tracks.audio.reshape(-1)
    positions = frame * WIDE_HOP + np.cumsum(speeds) - speeds[: _HALF_FRAME_SAMPLES + 1].sum()
    positions = positions.clip(0, len(audio) - 1)

    start = max(0, int(positions[0]) - _SPLINE_MARGIN_SAMPLES)
    stop = int(positions[-1]) + _SPLINE_MARGIN_SAMPLES
    excerpt = audio[start:stop].astype(np.float64)
    return map_coordinates(excerpt, [positions - start], order=3, mode="nearest")


def _aligned(run: Floats, destination: Floats, most_shift: int) -> Floats:
    """``run`` from the sample at which it is most in phase with the sound that is there already."""
    existing = destination[:_OVERLAP_SAMPLES] * _WINDOW[:_OVERLAP_SAMPLES]
    correlation = np.correlate(run[: _OVERLAP_SAMPLES + most_shift], existing)
    return run[correlation.argmax() :]


def _overlap_add(run: Floats, level_db: Floats, destination: Floats) -> None:
    """Add each frame of the run at its own level (4.2.2)."""
    for frame, power in enumerate(to_power(level_db)):
        span = slice(frame * WIDE_HOP, frame * WIDE_HOP + _FRAME_SAMPLES)
        gain = np.sqrt(power / (np.mean(run[span] ** 2) + _TINY_POWER))
        # The windows overlap by more than half, so their sum is more than 1.
        destination[span] += run[span] * _WINDOW * (gain * WIDE_HOP / _HALF_FRAME_SAMPLES)
