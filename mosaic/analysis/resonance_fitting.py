"""Fitting a source curve and five resonators in series to an envelope's harmonics.

Bonada (2.5.1) gives the model, but no way to find its resonances. Here Gauss-Newton steps fit it,
from several vowels as starts. Weak Gaussian priors decide what the harmonics of a high note leave
open. Unlike LPC's, this fit is not drawn to a harmonic.

A fit's parameters are the logarithms of the centres, those of the bandwidths, and then the
weights in dB of the ``_source_basis``.
"""

import numpy as np

from mosaic.analysis.envelope import GRID_HZ, Harmonics
from mosaic.system.arrays import Floats, float32
from mosaic.system.kernels import kernel
from mosaic.system.threads import by_blocks

RESONANCE_COUNT = 5  # a vocal tract has about one in each kHz
_TOP_HZ = 5000.0
_MODEL_GRID_HZ = float32(np.minimum(GRID_HZ, _TOP_HZ))  # the model is flat above its top
_MOST_HARMONICS = 40  # bounds the work for a low voice

_FIRST_BANDWIDTH = RESONANCE_COUNT
_FIRST_SOURCE_WEIGHT = 2 * RESONANCE_COUNT

# The rest trade a close fit against one that stays a plausible vowel. They were tuned on the
# benchmark recordings.
_HARMONIC_ERROR_DB = 1.5  # expected of a strong, low harmonic
# Against the strongest harmonic: one counts in full down to the first, and not under the second.
_RELIABLE_DB = -40.0
_NOISE_DB = -70.0

# The priors are a neutral vowel. The first two centres vary most from vowel to vowel, and the
# source's gain is all but free.
_PRIOR_CENTRES_HZ = (500, 1500, 2700, 3700, 4700)
_PRIOR_BANDWIDTHS_HZ = (80, 100, 150, 200, 250)
_PRIOR_SOURCE_DB = (0, 0, 6, 10)
_CENTRE_SIGMAS = (0.5, 0.45, 0.22, 0.15, 0.15)
_BANDWIDTH_SIGMAS = (0.5,) * RESONANCE_COUNT
_SOURCE_SIGMAS_DB = (1000, 6, 6, 20)
_PRIOR_MEANS = float32(np.r_[np.log(_PRIOR_CENTRES_HZ + _PRIOR_BANDWIDTHS_HZ), _PRIOR_SOURCE_DB])
_PRIOR_SIGMAS = float32(np.array(_CENTRE_SIGMAS + _BANDWIDTH_SIGMAS + _SOURCE_SIGMAS_DB))
_PARAMETER_COUNT = len(_PRIOR_MEANS)

# The first three centres of vowels all over the vowel space, since the cost has local minima.
_STARTS_HZ = (
    (270, 2250, 3000), (330, 2750, 3300), (500, 1900, 2600), (750, 1850, 2600), (320, 850, 2400),
    (420, 1100, 2400), (530, 850, 2500), (750, 1150, 2600), (950, 1500, 2900), (490, 1350, 1750),
)  # fmt: skip
_STEPS_FROM_EACH_START = 6
_STEPS_FROM_BEST = 6

# Short, damped steps keep a narrow resonance from leaping over a harmonic. A centre moves about
# two semitones at most. The model is linear in the source's weights, so they need no limit.
_FIRST_DAMPING = 20
_STEP_LIMITS = float32(
    np.array([0.12] * RESONANCE_COUNT + [0.5] * RESONANCE_COUNT + [np.inf] * len(_PRIOR_SOURCE_DB))
)

_SOURCE_DECAY_HZ = 1000
_SOURCE_RESONANCE_HZ = 150
_HIGHER_FORMANTS_HZ = 4000  # where that term's weight is its gain in dB


def fit_resonances(envelope_db: Floats, spacing_hz: Floats) -> tuple[Floats, Floats, Floats]:
    """Each frame's centres in Hz, rising, their bandwidths in Hz, and its source curve in dB.

    Only the envelope's values at multiples of ``spacing_hz`` count.
    """
    fits = by_blocks(lambda span: _fits(envelope_db[span], spacing_hz[span]), len(spacing_hz))
    log_centres = fits[:, :_FIRST_BANDWIDTH]
    log_bandwidths = fits[:, _FIRST_BANDWIDTH:_FIRST_SOURCE_WEIGHT]
    order = np.argsort(log_centres, axis=1)
    centres_hz = np.exp(np.take_along_axis(log_centres, order, 1))
    bandwidths_hz = np.exp(np.take_along_axis(log_bandwidths, order, 1))
    source_db = fits[:, _FIRST_SOURCE_WEIGHT:] @ _source_basis(_MODEL_GRID_HZ[None])[0]
    return centres_hz, bandwidths_hz, source_db


def tract_response_db(centres_hz: Floats, bandwidths_hz: Floats) -> Floats:
    """The resonators in series, 0 dB at 0 Hz, shaped (frames, GRID_POINTS)."""
    parameters = float32(np.log(np.hstack([centres_hz, bandwidths_hz])))
    return _responses_db(parameters, _MODEL_GRID_HZ)


def _fits(envelope_db: Floats, spacing_hz: Floats) -> Floats:
    count_in_band = min(_MOST_HARMONICS, int(_TOP_HZ / spacing_hz.min()))
    harmonics = Harmonics(spacing_hz, count_in_band + 2)  # with DC, and one past the band
    hz = harmonics.hz[:, 1:]
    measured_db = harmonics.read(envelope_db)[:, 1:]

    under_strongest_db = measured_db - measured_db.max(axis=1, keepdims=True)
    reliability = np.interp(under_strongest_db, (_NOISE_DB, _RELIABLE_DB), (0, 1))
    reliability *= np.interp(hz, (_TOP_HZ / 2, _TOP_HZ), (1, 0))
    weights = float32(reliability / _HARMONIC_ERROR_DB)

    starts = np.tile(_PRIOR_MEANS, (len(_STARTS_HZ), 1))
    starts[:, :3] = np.log(_STARTS_HZ)
    bases = float32(_source_basis(hz))
    return _best_fits(starts, float32(hz), float32(measured_db), weights, bases)


def _source_basis(hz: Floats) -> Floats:
    """The curves that a source is a weighted sum of, shaped (frames, 4, frequencies)."""
    gain = np.ones_like(hz)
    exponential = np.exp(hz / -_SOURCE_DECAY_HZ)  # Bonada's source curve
    octaves_over_resonance = np.log2(1 + (hz / _SOURCE_RESONANCE_HZ) ** 2) / 2
    higher_formants = (hz / _HIGHER_FORMANTS_HZ) ** 2  # the skirts of those that are not modelled
    return np.stack([gain, exponential, -octaves_over_resonance, higher_formants], axis=1)


@kernel
def _best_fits(
    starts: Floats, hz: Floats, measured_db: Floats, weights: Floats, source_bases: Floats
) -> Floats:
    """For each frame, a few steps from every start, and then some more from the best of those."""
    fits = np.zeros((len(hz), _PARAMETER_COUNT), np.float32)
    trial = np.zeros(_PARAMETER_COUNT, np.float32)
    for frame in range(len(hz)):
        frame_hz = hz[frame]
        frame_db = measured_db[frame]
        frame_weights = weights[frame]
        basis = source_bases[frame]
        least_cost = np.inf
        for start in range(len(starts)):
            for parameter in range(_PARAMETER_COUNT):
                trial[parameter] = starts[start, parameter]
            cost = _refine(trial, _STEPS_FROM_EACH_START, frame_hz, frame_db, frame_weights, basis)
            if cost < least_cost:
                least_cost = cost
                for parameter in range(_PARAMETER_COUNT):
                    fits[frame, parameter] = trial[parameter]
        _refine(fits[frame], _STEPS_FROM_BEST, frame_hz, frame_db, frame_weights, basis)
    return fits


@kernel
def _refine(
    fit: Floats, step_count: int, hz: Floats, measured_db: Floats, weights: Floats, basis: Floats
) -> float:
    """Take damped Gauss-Newton steps in place. Returns the cost before the last step.

    Parameters are scaled by their priors' sigmas, so that each prior adds 1 to the diagonal.
    """
    last = _PARAMETER_COUNT
    # A row of derivatives for each parameter, and a last one of errors. The products of its rows
    # are the normal equations, with their right-hand side in the last column.
    jacobian = np.zeros((last + 1, len(hz)), np.float32)
    equations = np.zeros((last + 1, last + 1))
    cost = 0.0
    for step in range(step_count):
        _evaluate_resonators(fit, hz, jacobian)
        for n in range(len(hz)):
            error_db = measured_db[n] - jacobian[last, n]
            for term in range(len(basis)):
                error_db -= fit[_FIRST_SOURCE_WEIGHT + term] * basis[term, n]
                jacobian[_FIRST_SOURCE_WEIGHT + term, n] = basis[term, n]
            for parameter in range(_PARAMETER_COUNT):
                jacobian[parameter, n] *= weights[n] * _PRIOR_SIGMAS[parameter]
            jacobian[last, n] = weights[n] * error_db

        for row in range(last + 1):
            for column in range(row, last + 1):
                product = np.float32(0)
                for n in range(len(hz)):
                    product += jacobian[row, n] * jacobian[column, n]
                equations[row, column] = product
        cost = equations[last, last]

        for parameter in range(_PARAMETER_COUNT):
            prior_error = (_PRIOR_MEANS[parameter] - fit[parameter]) / _PRIOR_SIGMAS[parameter]
            damping = _FIRST_DAMPING / (1 + step) ** 2 if parameter < _FIRST_SOURCE_WEIGHT else 0
            equations[parameter, parameter] += 1 + damping
            equations[parameter, last] += prior_error
            cost += prior_error**2

        _solve(equations)
        for parameter in range(_PARAMETER_COUNT):
            limit = _STEP_LIMITS[parameter]
            change = equations[parameter, last] * _PRIOR_SIGMAS[parameter]
            fit[parameter] += min(max(change, -limit), limit)
    return cost


@kernel
def _solve(equations: Floats) -> None:
    """Gaussian elimination in a symmetric upper triangle. The last column becomes the solution."""
    last = _PARAMETER_COUNT
    for pivot in range(last):
        for row in range(pivot + 1, last):
            factor = equations[pivot, row] / equations[pivot, pivot]
            for column in range(row, last + 1):
                equations[row, column] -= factor * equations[pivot, column]
    for row in range(last - 1, -1, -1):
        for column in range(row + 1, last):
            equations[row, last] -= equations[row, column] * equations[column, last]
        equations[row, last] /= equations[row, row]


@kernel
def _evaluate_resonators(fit: Floats, hz: Floats, table: Floats) -> None:
    """Put their response in dB in the last row, and its derivatives in their parameters' rows.

    Each is a pair of poles, whose power gain is 1 at 0 Hz and falls with the squared distance
    to each pole.
    """
    db_per_neper = 20 / np.log(10)
    for n in range(len(hz)):
        table[-1, n] = 1
    for number in range(RESONANCE_COUNT):
        centre_hz = np.exp(fit[number])
        half_width_squared = np.exp(2 * fit[_FIRST_BANDWIDTH + number]) / 4
        radius_squared = centre_hz**2 + half_width_squared
        for n in range(len(hz)):
            to_pole_hz = centre_hz - hz[n]
            to_conjugate_hz = centre_hz + hz[n]
            pole = 1 / (to_pole_hz**2 + half_width_squared)
            conjugate = 1 / (to_conjugate_hz**2 + half_width_squared)
            by_centre = (
                2 * centre_hz / radius_squared - to_pole_hz * pole - to_conjugate_hz * conjugate
            )
            by_width = 2 / radius_squared - pole - conjugate
            table[number, n] = db_per_neper * centre_hz * by_centre
            table[_FIRST_BANDWIDTH + number, n] = db_per_neper * half_width_squared * by_width
            table[-1, n] *= radius_squared**2 * pole * conjugate
    for n in range(len(hz)):
        table[-1, n] = 10 * np.log10(table[-1, n])


@kernel
def _responses_db(fits: Floats, hz: Floats) -> Floats:
    responses_db = np.zeros((len(fits), len(hz)), np.float32)
    table = np.zeros((_PARAMETER_COUNT + 1, len(hz)), np.float32)
    for frame in range(len(fits)):
        _evaluate_resonators(fits[frame], hz, table)
        for n in range(len(hz)):
            responses_db[frame, n] = table[-1, n]
    return responses_db
