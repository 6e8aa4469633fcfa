"""Fonseca's renderer (4.2): whole frames, re-pitched by spline and aligned by correlation."""

from itertools import pairwise

import numpy as np

from mosaic.dsp.frames import WIDE_HOP, WIDE_RATE, to_power
from mosaic.library.record import Library
from mosaic.performance.record import Performance
from mosaic.selection.record import Selection
from mosaic.system.arrays import Floats

_REACH = round(0.023 * WIDE_RATE / 2)  # half a frame, in samples
_OVERLAP = 2 * _REACH - WIDE_HOP
_WINDOW = np.hanning(2 * _REACH + 1)[:-1]
_SPLINE_MARGIN = 16


def render_frames(guide: Performance, selection: Selection, library: Library) -> Floats:
    """The output at ``WIDE_RATE``, ``WIDE_HOP`` samples a frame."""
    frames = selection.frames
    own_hz = library.tracks.pitch_hz[frames]
    ratios = np.where(guide.voiced & (own_hz > 0), guide.pitch_hz / np.maximum(own_hz, 1), 1)
    edges = [0, *(np.flatnonzero(np.diff(frames) != 1) + 1), len(frames)]
    output = np.zeros(len(frames) * WIDE_HOP + 2 * _REACH, np.float32)
    for start, stop in pairwise(edges):
        # A run is read in one piece, so that its frames overlap without a seam (4.2.4).
        length = (stop - start - 1) * WIDE_HOP + 2 * _REACH
        latest = int(WIDE_RATE / guide.pitch_hz[start]) if guide.voiced[start] else 0
        run = _repitched(library, frames[start], ratios[start:stop], length + latest)
        place = output[start * WIDE_HOP :][:length]
        fit = np.correlate(run[: _OVERLAP + latest], place[:_OVERLAP] * _WINDOW[:_OVERLAP])
        run = run[fit.argmax() :]
        for n, power in enumerate(to_power(guide.level_db[start:stop])):
            span = slice(n * WIDE_HOP, n * WIDE_HOP + 2 * _REACH)
            gain = np.sqrt(power / (np.mean(run[span] ** 2) + 1e-3))
            place[span] += run[span] * _WINDOW * (gain * WIDE_HOP / _REACH)
    return output[_REACH:-_REACH]


def _repitched(library: Library, frame: int, ratios: Floats, count: int) -> Floats:
    """``count`` samples from half a frame before ``frame``, read at a smoothly changing speed."""
    from scipy.ndimage import map_coordinates  # off the default model's start-up

    speeds = np.interp(np.arange(count), _REACH + WIDE_HOP * np.arange(len(ratios)), ratios)
    audio = library.tracks.audio.reshape(-1)
    positions = frame * WIDE_HOP + np.cumsum(speeds) - speeds[: _REACH + 1].sum()
    positions = positions.clip(0, len(audio) - 1)
    first = max(0, int(positions[0]) - _SPLINE_MARGIN)
    source = audio[first : int(positions[-1]) + _SPLINE_MARGIN].astype(np.float64)
    return map_coordinates(source, [positions - first], order=3, mode="nearest")
