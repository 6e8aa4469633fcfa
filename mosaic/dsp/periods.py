"""Playing rows of harmonics, one period each."""

import numpy as np

from mosaic.dsp import fft
from mosaic.system.arrays import Complexes, Floats
from mosaic.system.kernels import kernel

_OVERSAMPLING = 6  # keeps linear interpolation's images 40 dB under the highest harmonic


def period_tables(spectra: Complexes) -> Floats:
    """One period of each row, where a harmonic of size 1 swings by 2."""
    size = 1 << int(_OVERSAMPLING * spectra.shape[1] - 1).bit_length()
    return fft.irfft(spectra * size, size)


@kernel
def play_periods(
    tables: Floats,
    cycles: Floats,
    at: Floats,
    before: Floats,
    after: Floats,
    overlap: float,
    output: Floats,
) -> None:
    """Add each period, turned by ``cycles``. It fades over ``overlap`` of the way to the next."""
    size, last = tables.shape[1], tables.shape[1] - 1
    for pulse in range(len(tables)):
        table, centre, cycle = tables[pulse], at[pulse], cycles[pulse]
        for start, period in ((centre - before[pulse], before[pulse]), (centre, after[pulse])):
            first = max(0, int(np.ceil(start)))
            bend = (after[pulse] - before[pulse]) / (2 * period)
            played = output[first : max(0, int(np.ceil(start + period)))]
            lead = first - centre
            for n in range(len(played)):
                turn = (n + lead) / period
                gliding = turn + bend * abs(turn) * (1 - abs(turn))
                position = (gliding + cycle + 1) * size
                index = int(position)
                low = table[np.uint64(index & last)]
                high = table[np.uint64((index + 1) & last)]
                near = min(max(0.5 + (0.5 - abs(turn)) / overlap, 0.0), 1.0)
                fade = near * near * (3 - 2 * near)
                played[n] += fade * (low + (position - index) * (high - low))
