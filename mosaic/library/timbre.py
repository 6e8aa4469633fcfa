"""The statistics of one voice's spectra: their means, their spreads and how fast they move.

Each statistic has two rows, for noise (as in an "s") and for tone (as in a vowel). A frame mixes
them by its noise and tone weights, which are shaped (frames, 2) and sum to 1. Its spectrum decides
those, and not its pitch: tails and creak have no pitch and are not noisy, and a "z" has both.
"""

from typing import NamedTuple

import numpy as np

from mosaic.analysis.envelope import GRID_POINTS, cosine_basis
from mosaic.dsp.frames import to_power
from mosaic.dsp.tracks import smoothed, spread_indices
from mosaic.system.arrays import Bools, Floats, Ints, float32
from mosaic.system.threads import blocks

TONE_ROW = 1

DETAIL_TERMS = 80  # finer cosines than these fall between any voice's harmonics
DETAIL_BASIS = float32(cosine_basis(GRID_POINTS)[:, :DETAIL_TERMS])

# The values from here to ``_SLOW_SIGMA_FRAMES`` were tuned on the benchmark recordings.
_SHAPE_TERMS = 8  # the broad shape tells a fricative from a vowel; finer terms tell vowels apart
# Positions on the axis from the mean voiced frame, at 0, through the mean unvoiced one, at 1. The
# unvoiced mean holds tails and closures as well, so pure noise lies beyond it.
_PURE_TONE_POSITION = 0.4
_PURE_NOISE_POSITION = 1.2
# A vocalise has no consonants to show the axis, and its brightest vowel must not pass for one. So
# a plain tilt is counted among the unvoiced frames, and the axis has a least length.
_PRIOR_AXIS_DB = float32(-70 * np.eye(_SHAPE_TERMS)[0])
_PRIOR_AXIS_FRAMES = 20
_SHORTEST_AXIS_DB = 50.0
_NOISE_WEIGHT_SIGMA_FRAMES = 0.7  # more would steady the weights, but smear a consonant's edges
_SLOW_SIGMA_FRAMES = 2.0  # keeps the movement from phone to phone, and takes out the flicker

_SMALLEST_SPREAD_DB = 0.5  # a held tone has none, and must not be divided by it
_MOST_FRAMES = 30_000  # statistics settle long before this
_LOUDNESS_EXPONENT = 0.25  # of power, so that a frame's weight doubles about every 12 dB
# If a voice has no noise, or no tone, these leave that row at the statistic of all its frames.
_MEAN_RIDGE = 0.1
_SPREAD_WEIGHT_FLOOR = 1e-4


class Timbre(NamedTuple):
    mfcc_mean: Floats  # (2, mfcc.COEFFICIENTS)
    mfcc_spread: Floats
    envelope_mean_db: Floats  # (2, GRID_POINTS)


class Contrast(NamedTuple):
    """The spread of each cosine term of the envelope, in the two parts of ``slow_and_quick``."""

    slow_spread: Floats  # (2, DETAIL_TERMS)
    quick_spread: Floats


class FrameSample(NamedTuple):
    """Weighted frames, over which the two rows of a statistic are measured."""

    frames: Ints
    noise_tone_weights: Floats  # (frames, 2)
    weights: Floats  # how much each frame counts

    def means(self, track: Floats) -> Floats:
        """The two rows whose mixtures come nearest to the frames, by weighted least squares."""
        values = float32(track[self.frames])
        row_weights = self.noise_tone_weights.T * self.weights
        overall_mean = self.weights @ values / self.weights.sum()
        normal_matrix = row_weights @ self.noise_tone_weights + _MEAN_RIDGE * np.eye(2)
        offsets = np.linalg.solve(normal_matrix, row_weights @ (values - overall_mean))
        return float32(overall_mean + offsets)

    def spreads(self, track: Floats) -> Floats:
        """The two rows of standard deviations about ``means``."""
        squares = (track[self.frames] - self.noise_tone_weights @ self.means(track)) ** 2
        row_weights = (self.noise_tone_weights.T + _SPREAD_WEIGHT_FLOOR) * self.weights
        variances = row_weights @ squares / row_weights.sum(axis=1, keepdims=True)
        return float32(np.sqrt(variances))


class NoiseAxis(NamedTuple):
    """The axis from a voice's mean vowel to its mean unvoiced sound, among its MFCCs."""

    origin: Floats
    direction: Floats = _PRIOR_AXIS_DB  # in the first terms only

    def noise_tone_weights(self, mfcc: Floats) -> Floats:
        """Each frame's noise and tone weights, shaped (frames, 2)."""
        shapes = (mfcc - self.origin)[:, :_SHAPE_TERMS]
        squared_length = max(float(self.direction @ self.direction), _SHORTEST_AXIS_DB**2)
        positions = shapes @ self.direction / squared_length
        noise_weights = np.interp(positions, (_PURE_TONE_POSITION, _PURE_NOISE_POSITION), (0, 1))
        noise_weights = smoothed(noise_weights, _NOISE_WEIGHT_SIGMA_FRAMES)
        return np.column_stack([noise_weights, 1 - noise_weights])


def measure_noise_axis(mfcc: Floats, voiced: Bools) -> NoiseAxis:
    """From the MFCCs of sounding frames, shaped (frames, mfcc.COEFFICIENTS)."""
    vowels = mfcc[voiced] if voiced.any() else mfcc
    origin = vowels.mean(axis=0)
    unvoiced_shapes = (mfcc[~voiced] - origin)[:, :_SHAPE_TERMS]
    total = unvoiced_shapes.sum(axis=0) + _PRIOR_AXIS_FRAMES * _PRIOR_AXIS_DB
    return NoiseAxis(origin, total / (len(unvoiced_shapes) + _PRIOR_AXIS_FRAMES))


def measure_noise_tone_weights(mfcc: Floats, voiced: Bools, sounding: Bools) -> Floats:
    """Shaped (frames, 2), by the axis of these very frames."""
    return measure_noise_axis(mfcc[sounding], voiced[sounding]).noise_tone_weights(mfcc)


def loudness_weighted_sample(
    noise_tone_weights: Floats, relative_db: Floats, sounding: Bools | None = None
) -> FrameSample:
    """An even sample of the sounding frames, or of all, each weighted by its loudness."""
    if sounding is None:
        sounding = np.ones(len(noise_tone_weights), bool)
    frames = spread_indices(sounding, _MOST_FRAMES)
    loudness = to_power(relative_db[frames] * _LOUDNESS_EXPONENT)
    return FrameSample(frames, noise_tone_weights[frames], loudness)


def measure_timbre(mfcc: Floats, envelope_db: Floats, sample: FrameSample) -> Timbre:
    """From tracks of one row a frame. The means favour loud frames, and the spreads do not."""
    by_amplitude = sample._replace(weights=sample.weights**2)
    unweighted = sample._replace(weights=np.ones_like(sample.weights))
    return Timbre(
        mfcc_mean=by_amplitude.means(mfcc),
        mfcc_spread=np.maximum(unweighted.spreads(mfcc), _SMALLEST_SPREAD_DB),
        envelope_mean_db=by_amplitude.means(envelope_db),
    )


def measure_contrast(envelope_db: Floats, sample: FrameSample) -> Contrast:
    """Reads ``envelope_db`` by blocks, since a library's can be larger than memory."""
    margin_frames = round(3 * _SLOW_SIGMA_FRAMES)  # all that the smoothing reaches
    sampled_terms = []
    for span in blocks(len(envelope_db)):
        start = max(0, span.start - margin_frames)
        terms = np.stack(slow_and_quick(float32(envelope_db[start : span.stop + margin_frames])))
        first, last = np.searchsorted(sample.frames, [span.start, span.stop])
        sampled_terms.append(terms[:, sample.frames[first:last] - start])
    slow, quick = np.concatenate(sampled_terms, axis=1)
    renumbered = sample._replace(frames=np.arange(len(sample.frames)))
    return Contrast(renumbered.spreads(slow), renumbered.spreads(quick))


def slow_and_quick(envelope_db: Floats) -> tuple[Floats, Floats]:
    """The envelope's cosine terms smoothed over time, and what the smoothing took out.

    From (frames, GRID_POINTS) to two arrays shaped (frames, DETAIL_TERMS), all in dB.
    """
    terms = envelope_db @ DETAIL_BASIS
    slow = smoothed(terms, _SLOW_SIGMA_FRAMES)
    return slow, terms - slow
