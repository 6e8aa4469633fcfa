"""Making a coarse pitch exact, from the instantaneous frequencies of its harmonics."""

import numpy as np

from mosaic.dsp.frames import NARROW_RATE
from mosaic.system.arrays import Floats, Ints, float32
from mosaic.system.kernels import kernel
from mosaic.system.threads import by_blocks

_HARMONIC_COUNT = 8  # a higher one soon leaves the window's main lobe when the coarse pitch is off
_NYQUIST_SHARE = 0.9  # the resampler's filter takes what lies above
_WINDOW_PERIODS = 4.0  # the shortest Hann window whose main lobes do not overlap
_MOST_CHANGE = 0.07  # of the pitch: about a semitone, so that noise cannot change the note

# Another voice's partials lie close to the lead's, and it takes a longer window to part them, which
# blurs a glide. So the shortest window grows with interference. Tuned on the benchmark recordings.
_SOLO_INTERFERENCE = 0.02
_DUET_INTERFERENCE = 0.1
_SOLO_WINDOW_SAMPLES = 256  # 16 ms
_DUET_WINDOW_SAMPLES = 720  # 45 ms


def refined_pitch(padded: Floats, centres: Ints, coarse_hz: Floats, interference: Floats) -> Floats:
    """The pitch in Hz at the samples ``centres`` of audio at ``NARROW_RATE``; 0 where unvoiced.

    The last two are tracks of ``pitch.CoarsePitch``. All but the audio are shaped (frames,).
    """
    least_widths = float32(
        np.interp(
            interference,
            (_SOLO_INTERFERENCE, _DUET_INTERFERENCE),
            (_SOLO_WINDOW_SAMPLES, _DUET_WINDOW_SAMPLES),
        )
    )

    def block_hz(span: slice) -> Floats:
        return _refined(padded, centres[span], coarse_hz[span], least_widths[span])

    return by_blocks(block_hz, len(centres))


@kernel
def _refined(padded: Floats, centres: Ints, coarse_hz: Floats, least_widths: Floats) -> Floats:
    """The pitch that the low harmonics agree on, by frequency reassignment.

    Each harmonic is demodulated through a Hann window and through the window's slope. The ratio of
    the two is its distance from where the coarse pitch puts it.
    """
    pitch_hz = np.zeros(len(centres), np.float32)
    sums = np.zeros((2, _HARMONIC_COUNT), np.complex128)  # through the window, and its slope
    for frame in range(len(centres)):
        if coarse_hz[frame] == 0:
            continue
        radians_per_sample = 2 * np.pi * coarse_hz[frame] / NARROW_RATE
        width = max(_WINDOW_PERIODS * 2 * np.pi / radians_per_sample, least_widths[frame])
        half_width = int(width / 2)
        harmonic_count = min(_HARMONIC_COUNT, int(_NYQUIST_SHARE * np.pi / radians_per_sample))

        # Rotating phasors spare a sine and a cosine at each sample.
        carrier = 1 + 0j
        carrier_step = np.exp(-1j * radians_per_sample)
        window = np.exp(-2j * np.pi * half_width / width)
        window_step = np.exp(2j * np.pi / width)
        for k in range(harmonic_count):
            sums[0, k] = sums[1, k] = 0
        centre = min(centres[frame], len(padded) - half_width - 1)
        for n in range(centre - half_width, centre + half_width + 1):
            windowed = padded[n] * (1 + window.real)
            sloped = padded[n] * window.imag
            phasor = carrier
            for k in range(harmonic_count):
                sums[0, k] += complex(windowed * phasor.real, windowed * phasor.imag)
                sums[1, k] += complex(sloped * phasor.real, sloped * phasor.imag)
                phasor *= carrier
            carrier = carrier * carrier_step
            window = window * window_step

        # A least-squares fit of the fundamental's offset, with each harmonic weighted by its power.
        offset_sum = 0.0
        weight_sum = 1e-30
        for k in range(harmonic_count):
            offset_sum += (k + 1) * (sums[1, k] * sums[0, k].conjugate()).imag
            weight_sum += (k + 1) ** 2 * (sums[0, k].real ** 2 + sums[0, k].imag ** 2)
        ratio = 1 + 2 * np.pi / width * offset_sum / weight_sum / radians_per_sample
        pitch_hz[frame] = coarse_hz[frame] * min(max(ratio, 1 - _MOST_CHANGE), 1 + _MOST_CHANGE)
    return pitch_hz
