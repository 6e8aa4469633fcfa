"""What one voice's spectra do: where they lie, how far they stray and how fast they move.

Each statistic has two rows, for hiss and for tone, and a frame takes its own mixture of them.
Pitch does not decide it: tails and creak have no pitch and are no hiss, and a "z" has both.
"""

from typing import NamedTuple

import numpy as np

from mosaic.analysis.envelope import POINTS, cosine_basis
from mosaic.dsp.frames import to_power
from mosaic.dsp.tracks import sampled, smoothed
from mosaic.system.arrays import Bools, Floats, Ints, float32
from mosaic.system.threads import blocks

DETAIL_TERMS = 80  # finer cosines than these fall between any voice's harmonics
DETAIL_BASIS = float32(cosine_basis(POINTS)[:, :DETAIL_TERMS])

_SHAPE_TERMS = 8
# On the line from the mean voiced frame, at 0, through the mean unvoiced one, at 1. The unvoiced
# mean holds tails and closures as well, so full hiss lies beyond it.
_HISS_RANGE = (0.4, 1.2)
# A vocalise has no consonants to show the line, and its brightest vowel must not pass for one.
_USUAL_LINE_DB = float32(-70 * np.eye(_SHAPE_TERMS)[0])  # a plain tilt
_USUAL_LINE_FRAMES = 20
_SHORTEST_LINE_DB = 50.0
_HISS_FRAMES = 0.7
_QUICK_FRAMES = 2.0
_SMALLEST_SPREAD_DB = 0.5  # a held tone has none, and must not be divided by it
_MOST_FRAMES = 30_000  # statistics settle long before this


class Timbre(NamedTuple):
    mfcc_mean: Floats
    mfcc_spread: Floats
    envelope_mean_db: Floats


class Contrast(NamedTuple):
    """The spread of each cosine term of the envelope, in the two parts of ``slow_and_quick``."""

    slow_spread: Floats
    quick_spread: Floats


class FrameSample(NamedTuple):
    """Weighted frames, over which the two rows of a statistic are measured."""

    frames: Ints
    kinds: Floats  # their rows of ``hiss_and_tone``
    weights: Floats

    def means(self, track: Floats) -> Floats:
        """The two rows whose mixtures come nearest to the frames, by least squares."""
        values, weighted = float32(track[self.frames]), self.kinds.T * self.weights
        overall = self.weights @ values / self.weights.sum()
        # The small diagonal leaves a kind that is absent at the overall mean.
        normal = weighted @ self.kinds + 0.1 * np.eye(2)
        return float32(overall + np.linalg.solve(normal, weighted @ (values - overall)))

    def spreads(self, track: Floats) -> Floats:
        """Standard deviations about ``means``."""
        squares = (track[self.frames] - self.kinds @ self.means(track)) ** 2
        weighted = (self.kinds.T + 1e-4) * self.weights
        return float32(np.sqrt(weighted @ squares / weighted.sum(axis=1, keepdims=True)))


class HissLine(NamedTuple):
    """In the first cepstral terms: the mean vowel, and the way from there to a hiss."""

    origin: Floats
    direction: Floats = _USUAL_LINE_DB

    def kinds(self, mfcc: Floats) -> Floats:
        """How much of a hiss and of a tone each frame is, shaped (frames, 2); a row sums to 1."""
        shape, line = (mfcc - self.origin)[:, :_SHAPE_TERMS], self.direction
        position = shape @ line / max(float(line @ line), _SHORTEST_LINE_DB**2)
        hiss = smoothed(np.interp(position, _HISS_RANGE, (0, 1)), _HISS_FRAMES)
        return np.column_stack([hiss, 1 - hiss])


def hiss_line(mfcc: Floats, voiced: Bools) -> HissLine:
    """Of sounding frames."""
    origin = (mfcc[voiced] if voiced.any() else mfcc).mean(axis=0)
    unvoiced = (mfcc[~voiced] - origin)[:, :_SHAPE_TERMS]
    line = unvoiced.sum(axis=0) + _USUAL_LINE_FRAMES * _USUAL_LINE_DB
    return HissLine(origin, line / (len(unvoiced) + _USUAL_LINE_FRAMES))


def hiss_and_tone(mfcc: Floats, voiced: Bools, sounding: Bools) -> Floats:
    """``HissLine.kinds``, by the line of these very frames."""
    return hiss_line(mfcc[sounding], voiced[sounding]).kinds(mfcc)


def heard_sample(kinds: Floats, relative_db: Floats, sounding: Bools | None = None) -> FrameSample:
    """Sounding frames, each weighted by its loudness, which doubles about every 12 dB."""
    frames = sampled(np.ones(len(kinds), bool) if sounding is None else sounding, _MOST_FRAMES)
    return FrameSample(frames, kinds[frames], to_power(relative_db[frames] / 4))


def measure_timbre(mfcc: Floats, envelope_db: Floats, sample: FrameSample) -> Timbre:
    loud = sample._replace(weights=sample.weights**2)
    even = sample._replace(weights=np.ones_like(sample.weights))
    spread = np.maximum(even.spreads(mfcc), _SMALLEST_SPREAD_DB)
    return Timbre(loud.means(mfcc), spread, loud.means(envelope_db))


def measure_contrast(envelope_db: Floats, sample: FrameSample) -> Contrast:
    """Reads ``envelope_db`` by blocks, since a library's can be larger than memory."""
    parts, reach = [], round(3 * _QUICK_FRAMES)
    for span in blocks(len(envelope_db)):
        start = max(0, span.start - reach)
        first, last = np.searchsorted(sample.frames, [span.start, span.stop])
        both = slow_and_quick(float32(envelope_db[start : span.stop + reach]))
        parts.append(np.stack(both)[:, sample.frames[first:last] - start])
    gathered = sample._replace(frames=np.arange(len(sample.frames)))
    return Contrast(*map(gathered.spreads, np.concatenate(parts, axis=1)))


def slow_and_quick(envelope_db: Floats) -> tuple[Floats, Floats]:
    """The cosine terms' course from sound to sound, and their flicker about it."""
    terms = envelope_db @ DETAIL_BASIS
    slow = smoothed(terms, _QUICK_FRAMES)
    return slow, terms - slow
