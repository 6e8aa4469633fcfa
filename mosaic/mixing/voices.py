"""Putting voices together: a choir in stereo, and the guide under the result."""

from collections.abc import Iterable

import numpy as np

from mosaic.system import scratch
from mosaic.system.arrays import Floats, float32

_WIDTH = 0.8  # of the way from the centre to one speaker


def spread(voices: Iterable[Floats], count: int) -> Floats:
    """One voice as it is, or ``count`` of them left to right, as loud together as one is alone."""
    remaining = iter(voices)
    if count == 1:
        return next(remaining)
    angles = np.pi / 4 * (1 + np.linspace(-_WIDTH, _WIDTH, count))
    stereo, solo_energy = np.zeros((0, 2), np.float32), 0.0
    for angle, voice in zip(angles, remaining, strict=True):
        if not len(stereo):
            stereo = scratch.joined(
                np.zeros((len(p), 2), np.float32) for p in scratch.pieces(voice)
            )
        channels = voice.reshape(len(voice), -1)  # a section of a choir is stereo already
        for span in scratch.spans(stereo):
            stereo[span, 0] += channels[span, 0] * np.float32(np.cos(angle))
            stereo[span, 1] += channels[span, -1] * np.float32(np.sin(angle))
        solo_energy += energy(voice) / channels.shape[1] / count
    gain = np.float32(np.sqrt(2 * solo_energy / (energy(stereo) + 1e-30)))
    for piece in scratch.pieces(stereo):
        piece *= gain
    return stereo


def with_dry(wet: Floats, dry: Floats, mix: float) -> Floats:
    """``mix`` of the new voice and the rest of the guide, sample against sample."""
    dry = dry if wet.ndim == dry.ndim else dry[:, None]
    return scratch.joined(float32(mix * wet[s] + (1 - mix) * dry[s]) for s in scratch.spans(wet))


def energy(samples: Floats) -> float:
    flat = (piece.ravel() for piece in scratch.pieces(samples))
    return sum(float(np.einsum("i,i", piece, piece, dtype=np.float64)) for piece in flat)
