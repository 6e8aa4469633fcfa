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

INPUTS = COMPONENTS + 3

# These bring the inputs to a spread of about 1, which is what the first weights are drawn for.
_COMPONENT_SCALE = 0.3
_PITCH_UNIT_SEMITONES = 4.5
_LEVEL_UNIT_DB = 11.0
_USUAL_LEVEL_DB = -12.0
_LOWEST_LEVEL_DB = -50.0

_HIDDEN_UNITS = 256
_BATCH_FRAMES = 256
_BATCHES_A_ROUND = 20
_ROUNDS = (15, 60)  # for a few seconds of singing, and for a minute or more; longer did not help
_FRAMES_A_ROUND = 80
_LEARNING_RATE = 0.002
# The weights of the last rounds are averaged, which takes out the noise of the last steps
# (Izmailov and others 2018).
_AVERAGED_SHARE = 0.4
# Another singer's components never quite match the library's, so it learns from noisy ones.
_COMPONENT_NOISE = 0.2
_OTHER_NOISE = 0.1
_LOUDEST_TERM = 3000.0  # of the cosine terms, in dB; a sound network stays far inside it


class Network(NamedTuple):
    """Two hidden layers of rectified units. A weight is shaped (inputs, outputs)."""

    first_weight: Floats
    first_bias: Floats
    second_weight: Floats
    second_bias: Floats
    output_weight: Floats
    output_bias: Floats

    def envelope_db(self, inputs: Floats) -> Floats:
        """From ``network_inputs`` to envelopes, shaped (frames, envelope.POINTS)."""

        def block(span: slice) -> Floats:
            hidden = np.maximum(inputs[span] @ self.first_weight + self.first_bias, 0)
            hidden = np.maximum(hidden @ self.second_weight + self.second_bias, 0)
            terms = hidden @ self.output_weight + self.output_bias
            return terms.clip(-_LOUDEST_TERM, _LOUDEST_TERM) @ DETAIL_BASIS.T

        return by_blocks(block, len(inputs))


def network_inputs(
    components: Floats, semitones: Floats, relative_db: Floats, range_hz: tuple[float, float]
) -> Floats:
    """Shaped (frames, INPUTS). ``semitones`` is 0 where unvoiced; the range is the library's."""
    voiced = semitones > 0
    middle_semitones = to_semitones(np.array(range_hz)).mean()
    pitch = voiced * (semitones - middle_semitones) / _PITCH_UNIT_SEMITONES
    voicing = np.where(voiced, 1, -1)
    level = (np.maximum(relative_db, _LOWEST_LEVEL_DB) - _USUAL_LEVEL_DB) / _LEVEL_UNIT_DB
    others = float32(np.column_stack([pitch, voicing, level]))
    return np.hstack([components * np.float32(_COMPONENT_SCALE), others])


def train_network(inputs: Floats, envelope_db: Floats) -> Network:
    """Learn the envelopes of a library's frames from their ``network_inputs``."""
    from sklearn.neural_network import MLPRegressor  # a second to import; only building needs it

    terms = float32(envelope_db) @ DETAIL_BASIS
    term_means = terms.mean(axis=0)
    # By the root of its spread: unscaled, the tilt would drown the formants, and fully
    # standardised, the finest terms' noise would.
    term_scales = np.sqrt(terms.std(axis=0) + 1e-3)
    term_scales *= np.std((terms - term_means) / term_scales) + 1e-3
    targets = (terms - term_means) / term_scales

    noise_sizes = np.full(INPUTS, _OTHER_NOISE, np.float32)
    noise_sizes[:COMPONENTS] = _COMPONENT_NOISE
    random = np.random.default_rng(0)
    model = MLPRegressor(
        hidden_layer_sizes=(_HIDDEN_UNITS, _HIDDEN_UNITS),
        batch_size=_BATCH_FRAMES,
        learning_rate_init=_LEARNING_RATE,
        shuffle=False,
        random_state=0,
    )
    round_count = int(np.clip(len(inputs) // _FRAMES_A_ROUND, *_ROUNDS))
    late_parameters = []
    for number in range(round_count):
        check_stop()
        frames = random.integers(len(inputs), size=_BATCHES_A_ROUND * _BATCH_FRAMES)
        noise = noise_sizes * random.standard_normal((len(frames), INPUTS), np.float32)
        model.partial_fit(inputs[frames] + noise, targets[frames])
        if number >= (1 - _AVERAGED_SHARE) * round_count:
            late_parameters.append([each.copy() for each in model.coefs_ + model.intercepts_])

    means = [np.mean(versions, axis=0) for versions in zip(*late_parameters, strict=True)]
    weights = means[:3]
    biases = means[3:]
    return Network(
        first_weight=float32(weights[0]),
        first_bias=float32(biases[0]),
        second_weight=float32(weights[1]),
        second_bias=float32(biases[1]),
        output_weight=float32(weights[2] * term_scales),
        output_bias=float32(biases[2] * term_scales + term_means),
    )
