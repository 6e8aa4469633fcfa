"""The first blocks of Whisper's encoder, on numpy (Radford and others 2022, 2.2).

Two convolutions turn a log-mel spectrogram into one state every 20 ms, and each transformer block
then refines the states. Arrays of states are shaped (positions, width).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mosaic.system.arrays import Floats
from mosaic.system.threads import blocks

CONVOLUTION_TAPS = 3
FRAMES_PER_POSITION = 2  # the second convolution's stride
JOINED_BLOCKS = 2  # the features are the outputs of the last two blocks that are run

_NORM_EPSILON = 1e-5  # as in training
_CACHED_ROWS = 128  # are worked on at a time, so that they stay in the processor's cache
_LOWEST_SCORE = -60.0  # lower ones would become denormal numbers, which are slow

# Of the GELU approximation: sqrt(2 / pi), and 0.044715 times that.
_GELU_LINEAR = 0.7978846
_GELU_CUBIC = 0.0356774


class Layer(NamedTuple):
    """A linear layer's weight is shaped (inputs, outputs), and a layer norm's (width,)."""

    weight: Floats
    bias: Floats


class TransformerBlock(NamedTuple):
    attention_norm: Layer
    query: Layer
    key: Layer
    value: Layer
    attention_output: Layer
    feed_forward_norm: Layer
    expansion: Layer
    contraction: Layer


@dataclass(frozen=True, eq=False)
class Whisper:
    """A convolution is held as a linear layer over three frames side by side."""

    digest: str  # of the weights, so that a library knows whose features it holds
    first_convolution: Layer
    second_convolution: Layer
    positions: Floats  # the positional embedding, shaped (positions, width)
    blocks: tuple[TransformerBlock, ...]
    head_count: int

    @property
    def band_count(self) -> int:
        return len(self.first_convolution.weight) // CONVOLUTION_TAPS

    @property
    def window_frames(self) -> int:
        return FRAMES_PER_POSITION * len(self.positions)

    @property
    def feature_count(self) -> int:
        return JOINED_BLOCKS * self.positions.shape[1]

    def features(self, log_mel: Floats) -> Floats:
        """From (window_frames, band_count) to (positions, feature_count)."""
        states = _gelu(_convolved(log_mel, self.first_convolution, stride=1))
        states = _gelu(_convolved(states, self.second_convolution, stride=FRAMES_PER_POSITION))
        states += self.positions
        outputs = []
        for block in self.blocks:
            states = states + _self_attention(states, block, self.head_count)
            states += _feed_forward(states, block)
            outputs.append(states)
        return np.hstack(outputs[-JOINED_BLOCKS:])


def _self_attention(states: Floats, block: TransformerBlock, head_count: int) -> Floats:
    normed = _layer_norm(states, block.attention_norm)
    head_width = states.shape[1] // head_count
    queries = _linear(normed, block.query) * np.float32(head_width**-0.5)
    keys = _linear(normed, block.key)
    values = _linear(normed, block.value)
    attended = np.empty_like(states)
    for head in blocks(states.shape[1], head_width):
        head_keys = np.ascontiguousarray(keys[:, head].T)
        head_values = np.ascontiguousarray(values[:, head])
        for rows in blocks(len(states), _CACHED_ROWS):
            attended[rows, head] = _softmax_mean(queries[rows, head] @ head_keys, head_values)
    return _linear(attended, block.attention_output)


def _softmax_mean(scores: Floats, values: Floats) -> Floats:
    """The mean of ``values``, weighted by the softmax of each row. It overwrites ``scores``."""
    scores -= scores.max(axis=1, keepdims=True)
    np.maximum(scores, _LOWEST_SCORE, out=scores)
    weights = np.exp(scores, out=scores)
    return weights @ values / weights.sum(axis=1, keepdims=True)


def _feed_forward(states: Floats, block: TransformerBlock) -> Floats:
    normed = _layer_norm(states, block.feed_forward_norm)
    hidden = _gelu(_linear(normed, block.expansion))
    return _linear(hidden, block.contraction)


def _convolved(frames: Floats, layer: Layer, *, stride: int) -> Floats:
    padded = np.pad(frames, ((1, 1), (0, 0)))
    taps = [padded[tap : tap + len(frames) : stride] for tap in range(CONVOLUTION_TAPS)]
    return _linear(np.hstack(taps), layer)


def _linear(inputs: Floats, layer: Layer) -> Floats:
    outputs = inputs @ layer.weight
    outputs += layer.bias
    return outputs


def _layer_norm(states: Floats, layer: Layer) -> Floats:
    centred = states - states.mean(axis=1, keepdims=True)
    variance = np.mean(centred**2, axis=1, keepdims=True)
    return centred / np.sqrt(variance + _NORM_EPSILON) * layer.weight + layer.bias


def _gelu(inputs: Floats) -> Floats:
    """In place, by the tanh approximation (Hendrycks and Gimpel 2016), since numpy has no erf."""
    for rows in blocks(len(inputs), _CACHED_ROWS):
        x = inputs[rows]
        x *= 0.5 + 0.5 * np.tanh(x * (_GELU_LINEAR + _GELU_CUBIC * x * x))
    return inputs
