"""Wavetable synthesis, with a new table for every period."""

import numpy as np

from mosaic.dsp import fft
from mosaic.system.arrays import Complexes, Floats
from mosaic.system.kernels import kernel

# Table points for each harmonic. It keeps linear interpolation's images 40 dB under the highest.
_OVERSAMPLING = 6


def period_tables(spectra: Complexes) -> Floats:
    """From (periods, harmonics) to (periods, points), where the points are a power of two.

    Harmonics count from 0, and one of magnitude 1 becomes a sinusoid of amplitude 2.
    """
    size = 1 << int(_OVERSAMPLING * spectra.shape[1] - 1).bit_length()
    return fft.irfft(spectra * size, size)


@kernel
def play_periods(
    tables: Floats,
    phases_cycles: Floats,
    centres: Floats,
    periods_before: Floats,
    periods_after: Floats,
    crossfade_share: float,
    output: Floats,
) -> None:
    """Add each of the ``period_tables`` to ``output``, from the last centre to the next.

    Centres and periods are in fractional samples, and each table has its phase at its centre.
    It fades into its neighbours over ``crossfade_share`` of a period.
    """
    size = tables.shape[1]
    wrap_mask = size - 1
    for row in range(len(tables)):
        table = tables[row]
        centre = centres[row]
        phase_cycles = phases_cycles[row]
        before = periods_before[row]
        after = periods_after[row]
        for start, period in ((centre - before, before), (centre, after)):
            first = max(0, int(np.ceil(start)))
            stop = max(0, int(np.ceil(start + period)))
            # The phase is a parabola, so that the frequency glides through the centre.
            curvature = (after - before) / (2 * period)
            side = output[first:stop]
            first_offset = first - centre
            for n in range(len(side)):
                cycles = (n + first_offset) / period  # from -1 to 1, and 0 at the centre
                distance = abs(cycles)
                glided_cycles = cycles + curvature * distance * (1 - distance)
                position = (glided_cycles + phase_cycles + 1) * size
                index = int(position)
                low = table[np.uint64(index & wrap_mask)]
                high = table[np.uint64((index + 1) & wrap_mask)]
                ramp = min(max(0.5 + (0.5 - distance) / crossfade_share, 0.0), 1.0)
                gain = ramp * ramp * (3 - 2 * ramp)  # smoothstep
                side[n] += gain * (low + (position - index) * (high - low))
