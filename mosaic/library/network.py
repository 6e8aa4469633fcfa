"""A small network that learns how one singer makes each sound.

It maps the encoder's components, with pitch, voicing and level, to the cosine terms of the
envelope. A blend can only mix frames that were sung; the network also fills in between them.
"""

from typing import NamedTuple

import numpy as np

from mosaic.dsp.frames import to_semitones
from mosaic.library.projection import COMPONENTS
from mosaic.library.timbre import DETAIL_BASIS
from mosaic.system.arrays import Floats, float32
from mosaic.system.threads import by_blocks, check_stop

INPUTS = COMPONENTS + 3  # and the prosody: pitch, voicing and level

# These bring the inputs to a spread of about 1, which is what the first weights are drawn for.
_COMPONENT_SCALE = 0.3
_PITCH_UNIT_SEMITONES = 4.5
_LEVEL_UNIT_DB = 11.0
_USUAL_LEVEL_DB = -12.0
_LOWEST_LEVEL_DB = -50.0  # the library's floor, below which it has learnt nothing

# Training was tuned on the benchmark recordings. Its sizes trade the fit against a build's time.
_HIDDEN_UNITS = 256
_BATCH_FRAMES = 256
_BATCHES_PER_ROUND = 20
_LEARNING_RATE = 0.002
_LIBRARY_FRAMES_PER_ROUND = 80  # a longer library is trained for longer, within these limits
_FEWEST_ROUNDS = 15  # for a few seconds of singing
_MOST_ROUNDS = 60  # for a minute or more; longer did not help
# The weights of the last rounds are averaged, which takes out the noise of the last steps
# (Izmailov and others 2018).
_AVERAGED_SHARE = 0.4
# Another singer's inputs never quite match the library's, so it learns from noisy ones. These are
# standard deviations: more makes it steadier on a new voice, and its envelopes less distinct.
_COMPONENT_NOISE = 0.2
_PROSODY_NOISE = 0.1

_SMALLEST_SPREAD = 1e-3  # keeps a division finite
_LARGEST_TERM_DB = 3000.0  # of the cosine terms; only a damaged network comes near it


class Network(NamedTuple):
    """Two hidden layers of rectified units. A weight is shaped (inputs, outputs)."""

    first_weight: Floats
    first_bias: Floats
    second_weight: Floats
    second_bias: Floats
    output_weight: Floats
    output_bias: Floats

    def envelope_db(self, inputs: Floats) -> Floats:
        """From ``network_inputs`` to envelopes, shaped (frames, GRID_POINTS)."""

        def block(span: slice) -> Floats:
            hidden = np.maximum(inputs[span] @ self.first_weight + self.first_bias, 0)
            hidden = np.maximum(hidden @ self.second_weight + self.second_bias, 0)
            terms = hidden @ self.output_weight + self.output_bias
            return terms.clip(-_LARGEST_TERM_DB, _LARGEST_TERM_DB) @ DETAIL_BASIS.T

        return by_blocks(block, len(inputs))


def network_inputs(
    components: Floats, semitones: Floats, relative_db: Floats, range_hz: tuple[float, float]
) -> Floats:
    """Shaped (frames, INPUTS). ``semitones`` is 0 where unvoiced; the range is the library's."""
    voiced = semitones > 0
    middle_semitones = to_semitones(np.array(range_hz)).mean()
    pitch = np.where(voiced, semitones - middle_semitones, 0) / _PITCH_UNIT_SEMITONES
    voicing = np.where(voiced, 1, -1)
    level = (np.maximum(relative_db, _LOWEST_LEVEL_DB) - _USUAL_LEVEL_DB) / _LEVEL_UNIT_DB
    prosody = float32(np.column_stack([pitch, voicing, level]))
    return np.hstack([components * np.float32(_COMPONENT_SCALE), prosody])


def train_network(inputs: Floats, envelope_db: Floats) -> Network:
    """Learn the envelopes of a library's frames from their ``network_inputs``."""
    terms = float32(envelope_db) @ DETAIL_BASIS
    term_means = terms.mean(axis=0)
    # By the root of its spread: unscaled, the tilt would drown the formants, and fully
    # standardised, the finest terms' noise would.
    term_scales = np.sqrt(terms.std(axis=0) + _SMALLEST_SPREAD)
    term_scales *= np.std((terms - term_means) / term_scales) + _SMALLEST_SPREAD
    network = _fitted(inputs, targets=(terms - term_means) / term_scales)
    # The last layer undoes the scaling, so that the network gives dB.
    in_db = network._replace(
        output_weight=network.output_weight * term_scales,
        output_bias=network.output_bias * term_scales + term_means,
    )
    return Network._make(map(float32, in_db))


def _fitted(inputs: Floats, targets: Floats) -> Network:
    from sklearn.neural_network import MLPRegressor  # a second to import; only building needs it

    noise_spreads = np.full(INPUTS, _PROSODY_NOISE, np.float32)
    noise_spreads[:COMPONENTS] = _COMPONENT_NOISE
    random = np.random.default_rng(0)
    model = MLPRegressor(
        hidden_layer_sizes=(_HIDDEN_UNITS, _HIDDEN_UNITS),
        batch_size=_BATCH_FRAMES,
        learning_rate_init=_LEARNING_RATE,
        shuffle=False,
        random_state=0,
    )
    wanted_rounds = len(inputs) // _LIBRARY_FRAMES_PER_ROUND
    round_count = min(max(wanted_rounds, _FEWEST_ROUNDS), _MOST_ROUNDS)
    late_networks = []
    for number in range(round_count):
        check_stop()
        frames = random.integers(len(inputs), size=_BATCHES_PER_ROUND * _BATCH_FRAMES)
        noise = noise_spreads * random.standard_normal((len(frames), INPUTS), np.float32)
        model.partial_fit(inputs[frames] + noise, targets[frames])
        if number >= (1 - _AVERAGED_SHARE) * round_count:
            late_networks.append(_snapshot(model.coefs_, model.intercepts_))
    return Network._make(np.mean(versions, axis=0) for versions in zip(*late_networks, strict=True))


def _snapshot(weights: list[Floats], biases: list[Floats]) -> Network:
    layers = zip(weights, biases, strict=True)
    return Network._make(array.copy() for layer in layers for array in layer)
