"""Putting voices together: a choir in stereo, and the guide under the result."""

from collections.abc import Iterable

import numpy as np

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
            stereo = np.zeros((len(voice), 2), np.float32)
        channels = voice.reshape(len(voice), -1)  # a section of a choir is stereo already
        stereo[:, 0] += channels[:, 0] * np.float32(np.cos(angle))
        stereo[:, 1] += channels[:, -1] * np.float32(np.sin(angle))
        solo_energy += _energy(voice.ravel()) / channels.shape[1] / count
    stereo *= np.float32(np.sqrt(2 * solo_energy / (_energy(stereo.ravel()) + 1e-30)))
    return stereo


def with_dry(wet: Floats, dry: Floats, mix: float) -> Floats:
    """``mix`` of the new voice and the rest of the guide, sample against sample."""
    return float32(mix * wet + (1 - mix) * (dry if wet.ndim == dry.ndim else dry[:, None]))


def _energy(samples: Floats) -> float:
    return float(np.einsum("i,i", samples, samples, dtype=np.float64))
