"""Making a rough pitch exact, from the instantaneous frequencies of its harmonics."""

import numpy as np

from mosaic.dsp.frames import NARROW_RATE
from mosaic.system.arrays import Floats, Ints, float32
from mosaic.system.kernels import kernel
from mosaic.system.threads import by_blocks

_HARMONICS = 8
_PERIODS = 4.0
# Another voice's partials lie close to the lead's, and it takes the longer window to part them.
_CROWDING = (0.02, 0.1)
_SHORTEST_WINDOW = (256, 720)
_MOST_CHANGE = 0.07


def refined(padded: Floats, centres: Ints, rough_hz: Floats, crowding: Floats) -> Floats:
    """``crowding`` is by how much a multiple of each frame's period repeats better than it does."""
    shortest = float32(np.interp(crowding, _CROWDING, _SHORTEST_WINDOW))
    return by_blocks(lambda s: _refined(padded, centres[s], rough_hz[s], shortest[s]), len(centres))


@kernel
def _refined(padded: Floats, centres: Ints, rough_hz: Floats, shortest: Floats) -> Floats:
    """The pitch that the low harmonics agree on, from a window of a few periods."""
    pitch_hz = np.zeros(len(centres), np.float32)
    sums = np.zeros((2, _HARMONICS), np.complex128)
    for frame in range(len(centres)):
        if rough_hz[frame] == 0:
            continue
        step = 2 * np.pi * rough_hz[frame] / NARROW_RATE
        width = max(_PERIODS * 2 * np.pi / step, shortest[frame])
        half = int(width / 2)
        harmonics = min(_HARMONICS, int(0.9 * np.pi / step))
        carrier, carrier_step = 1 + 0j, np.exp(-1j * step)
        window, window_step = np.exp(-2j * np.pi * half / width), np.exp(2j * np.pi / width)
        for k in range(harmonics):
            sums[0, k] = sums[1, k] = 0
        centre = min(centres[frame], len(padded) - half - 1)
        for n in range(centre - half, centre + half + 1):
            # A Hann window, and its slope: their ratio is a partial's distance from the carrier.
            plain, sloped, rotor = padded[n] * (1 + window.real), padded[n] * window.imag, carrier
            for k in range(harmonics):
                sums[0, k] += complex(plain * rotor.real, plain * rotor.imag)
                sums[1, k] += complex(sloped * rotor.real, sloped * rotor.imag)
                rotor *= carrier
            carrier, window = carrier * carrier_step, window * window_step
        offset, weight = 0.0, 1e-30
        for k in range(harmonics):
            offset += (k + 1) * (sums[1, k] * sums[0, k].conjugate()).imag
            weight += (k + 1) ** 2 * (sums[0, k].real ** 2 + sums[0, k].imag ** 2)
        ratio = 1 + 2 * np.pi / width * offset / weight / step
        pitch_hz[frame] = rough_hz[frame] * min(max(ratio, 1 - _MOST_CHANGE), 1 + _MOST_CHANGE)
    return pitch_hz
