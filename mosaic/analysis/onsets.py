"""Pulse onsets by maximally flat phase alignment (Bonada 2.2.3).

The tract's own phase is taken out first, so the flattest alignment is the glottal closure and
not the formants' delay after it. Summing phasors gives in closed form the shift that Bonada finds
by trying 80 candidates.
"""

import numpy as np

from mosaic.analysis.pulses import cut_pulses, phasors, tract_phase, unit
from mosaic.dsp.frames import FRAME_RATE, WIDE_HOP, WIDE_RATE
from mosaic.dsp.tracks import bridged, smoothed
from mosaic.system.arrays import Complexes, Floats, Ints, float32
from mosaic.system.threads import by_blocks

_TOP_HZ = 3500.0  # higher harmonics are mostly noise
_HARMONICS = 40
_FEWEST_HARMONICS = 4
_CONTINUITY_FRAMES = 1.5


def find_onsets(
    audio: Ints | Floats, pitch_hz: Floats, envelope_db: Floats
) -> tuple[Floats, complex]:
    """Each frame's distance in samples to its nearest onset, and the take's polarity.

    ``audio`` is at ``WIDE_RATE``. The polarity is the mean phasor of the harmonics at the onsets:
    a take recorded the other way up gives the same onsets and the opposite phasor.
    """
    voiced, hz = pitch_hz > 0, bridged(pitch_hz)
    numbers = np.arange(1, _HARMONICS, dtype=np.float32)

    def source(span: slice) -> Complexes:
        centres = np.arange(span.start, span.stop) * float(WIDE_HOP)
        pulses = cut_pulses(audio, centres, hz[span])[:, :_HARMONICS]
        flat = (unit(pulses) * tract_phase(envelope_db[span], hz[span], _HARMONICS).conj())[:, 1:]
        heard = (numbers * hz[span, None] < _TOP_HZ) | (numbers <= _FEWEST_HARMONICS)
        return flat * np.abs(pulses[:, 1:]) ** 0.15 * (heard & voiced[span, None])

    harmonics = by_blocks(source, len(hz))
    slopes = unit((harmonics[:, 1:] * harmonics[:, :-1].conj()).sum(axis=1))
    # Neighbours vote too, each carried to this frame by the pitch between them.
    turns = np.cumsum(np.concatenate([[0], hz[1:] + hz[:-1]]), dtype=np.float64) / 2 / FRAME_RATE
    carrier = np.exp(2j * np.pi * turns)
    radians = float32(np.angle(smoothed(slopes / carrier, _CONTINUITY_FRAMES, voiced) * carrier))
    polarity = complex((unit(harmonics) * phasors(-radians[:, None] * numbers)).sum())
    offsets = np.where(voiced, -radians / (2 * np.pi) * WIDE_RATE / hz, 0)
    return float32(offsets), polarity
