"""Putting voices together: a choir in stereo, and the guide under the result."""

from collections.abc import Iterable

import numpy as np

from mosaic.system import scratch
from mosaic.system.arrays import Floats, float32

_WIDEST_PAN = 0.8  # of the way from the centre to one speaker, so that every singer is in both


def spread_in_stereo(voices: Iterable[Floats], voice_count: int) -> Floats:
    """One voice as it is, or several from left to right, as loud together as one is alone.

    The voices are of one length. Several give an array shaped (count, 2).
    """
    remaining = iter(voices)
    if voice_count == 1:
        return next(remaining)
    pans = np.linspace(-_WIDEST_PAN, _WIDEST_PAN, voice_count)
    angles = np.pi / 4 * (1 + pans)  # of constant-power panning
    stereo = np.zeros((0, 2), np.float32)
    mean_solo_energy = 0.0
    for angle, voice in zip(angles, remaining, strict=True):
        if not len(stereo):
            stereo = _stereo_silence_like(voice)
        channels = voice.reshape(len(voice), -1)  # a section of a choir is stereo already
        left_gain = np.float32(np.cos(angle))
        right_gain = np.float32(np.sin(angle))
        for span in scratch.spans(stereo):
            stereo[span, 0] += channels[span, 0] * left_gain
            stereo[span, 1] += channels[span, -1] * right_gain
        mean_solo_energy += energy(voice) / channels.shape[1] / voice_count
    wanted_energy = 2 * mean_solo_energy  # a solo is played by both speakers
    gain = np.float32(np.sqrt(wanted_energy / (energy(stereo) + 1e-30)))
    for piece in scratch.pieces(stereo):
        piece *= gain
    return stereo


def with_dry(wet: Floats, dry: Floats, mix: float) -> Floats:
    """``mix`` of the new voice and the rest of the guide, sample against sample."""
    if dry.ndim != wet.ndim:
        dry = dry[:, None]
    return scratch.joined(
        float32(mix * wet[span] + (1 - mix) * dry[span]) for span in scratch.spans(wet)
    )


def energy(samples: Floats) -> float:
    """The sum of the squares, over all channels."""
    flat_pieces = (piece.ravel() for piece in scratch.pieces(samples))
    return sum(float(np.einsum("i,i", piece, piece, dtype=np.float64)) for piece in flat_pieces)


def _stereo_silence_like(voice: Floats) -> Floats:
    return scratch.joined(np.zeros((len(piece), 2), np.float32) for piece in scratch.pieces(voice))
