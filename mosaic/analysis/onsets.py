"""Pulse onsets by maximally flat phase alignment (Bonada 2.2.3).

The tract's own phase is taken out first, so the flattest alignment is the glottal closure and
not the formants' delay after it. Summing phasors gives in closed form the shift that Bonada finds
by trying 80 candidates.
"""

import numpy as np

from mosaic.analysis.envelope import Harmonics, minimum_phase
from mosaic.analysis.pulses import cut_pulses, phasors, unit_phasors
from mosaic.dsp.frames import FRAME_RATE, WIDE_HOP, WIDE_RATE
from mosaic.dsp.tracks import gaps_filled, smoothed
from mosaic.system.arrays import Bools, Complexes, Floats, Ints, float32
from mosaic.system.threads import by_blocks

_TOP_HZ = 3500.0  # higher harmonics are mostly noise
_HARMONIC_COUNT = 40  # with DC; they reach that top from a pitch of 90 Hz up
_HARMONIC_NUMBERS = np.arange(1, _HARMONIC_COUNT, dtype=np.float32)
_FEWEST_HARMONICS = 4  # even of the highest notes, since a slope needs several

# Tuned on the benchmark recordings.
_MAGNITUDE_EXPONENT = 0.15  # strong harmonics count a little more, but no formant decides alone
_SMOOTHING_FRAMES = 1.5  # more steadies the onsets, but relies more on an exact pitch


def find_onsets(
    audio: Ints | Floats, pitch_hz: Floats, envelope_db: Floats
) -> tuple[Floats, complex]:
    """Each frame's offset in samples to its nearest onset, 0 if unvoiced, and the take's polarity.

    ``audio`` is at ``WIDE_RATE``. The polarity is the summed phasor of the harmonics at the onsets:
    a take recorded the other way up gives the same onsets and the opposite phasor.
    """
    is_voiced = pitch_hz > 0
    unbroken_hz = gaps_filled(pitch_hz)

    def source_of(span: slice) -> Complexes:
        centres = np.arange(span.start, span.stop) * float(WIDE_HOP)
        harmonics = _source_harmonics(audio, centres, unbroken_hz[span], envelope_db[span])
        is_in_band = _HARMONIC_NUMBERS * unbroken_hz[span, None] < _TOP_HZ
        is_used = is_in_band | (_HARMONIC_NUMBERS <= _FEWEST_HARMONICS)
        return harmonics * (is_used & is_voiced[span, None])

    source = by_blocks(source_of, len(pitch_hz))
    radians = _radians_since_onset(source, unbroken_hz, is_voiced)
    polarity = complex(
        (unit_phasors(source) * phasors(-radians[:, None] * _HARMONIC_NUMBERS)).sum()
    )
    offsets = np.where(is_voiced, -radians / (2 * np.pi) * WIDE_RATE / unbroken_hz, 0)
    return float32(offsets), polarity


def _source_harmonics(
    audio: Ints | Floats, centres: Floats, pitch_hz: Floats, envelope_db: Floats
) -> Complexes:
    """Harmonics from 1 up, without the vocal tract's phase, and with their weight as magnitude."""
    pulses = cut_pulses(audio, centres, pitch_hz)[:, :_HARMONIC_COUNT]
    tract_radians = Harmonics(pitch_hz, _HARMONIC_COUNT).read(minimum_phase(envelope_db))
    source_phasors = unit_phasors(pulses) * phasors(tract_radians).conj()
    return source_phasors[:, 1:] * np.abs(pulses[:, 1:]) ** _MAGNITUDE_EXPONENT


def _radians_since_onset(source: Complexes, pitch_hz: Floats, is_voiced: Bools) -> Floats:
    """A shift in time adds one angle from each harmonic to the next, so this is their mean step."""
    steps = unit_phasors((source[:, 1:] * source[:, :-1].conj()).sum(axis=1))
    # The phase that the pitch itself adds from frame to frame is taken out while smoothing.
    neighbour_sums_hz = np.concatenate([[0], pitch_hz[1:] + pitch_hz[:-1]])
    cycles = np.cumsum(neighbour_sums_hz, dtype=np.float64) / 2 / FRAME_RATE
    carrier = np.exp(2j * np.pi * cycles)
    smooth_steps = smoothed(steps / carrier, _SMOOTHING_FRAMES, is_voiced) * carrier
    return float32(np.angle(smooth_steps))
