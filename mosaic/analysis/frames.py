"""The conventions that every stage shares.

* Samples are mono float32, full scale at 1, and come with their ``rate`` in Hz.
* Frame ``i`` is centred at ``i / FRAME_RATE`` seconds. The last frame is at or past the end.
* A track is an array with one row a frame. ``pitch_hz`` is 0 where a frame is unvoiced.
* Levels are dB of mean square from 50 Hz to 8 kHz, so the sample rate does not change them.
* Envelopes are dB of power density at ``envelope.GRID_HZ``, scaled to one level.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mosaic.system.arrays import Bools, Floats, float32
from mosaic.system.kernels import kernel

FRAME_RATE = 100
NARROW_RATE = 16_000  # pitch and level are measured at this rate
NARROW_HOP = NARROW_RATE // FRAME_RATE
WIDE_RATE = 48_000  # libraries are stored, and sound is rendered, at this rate
WIDE_HOP = WIDE_RATE // FRAME_RATE
SILENCE_DB = -200.0


def frame_count(sample_count: int, rate: int) -> int:
    return -(-sample_count * FRAME_RATE // rate) + 1


def to_db(power: Floats) -> Floats:
    return 10 * np.log10(np.maximum(power, 10 ** (SILENCE_DB / 10)))


def to_power(level_db: Floats) -> Floats:
    return np.exp(level_db * np.float32(np.log(10) / 10))


def to_semitones(pitch_hz: Floats) -> Floats:
    """MIDI note numbers, with 0 where unvoiced."""
    return np.where(pitch_hz > 0, 69 + 12 * np.log2(np.maximum(pitch_hz, 1) / 440), 0)


def runs(mask: Bools) -> list[slice]:
    """Each unbroken stretch of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return [slice(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True)]


def bridged(pitch_hz: Floats) -> Floats:
    """Pitch with each unvoiced frame given that of the nearest voiced one."""
    voiced = np.flatnonzero(pitch_hz > 0)
    if not len(voiced):
        return np.full_like(pitch_hz, 200)
    return pitch_hz[voiced[np.searchsorted((voiced[1:] + voiced[:-1]) / 2, range(len(pitch_hz)))]]


def smoothed(
    track: NDArray[Any],
    sigma_frames: float,
    within: Bools | None = None,
    *,
    pace: Floats | None = None,
) -> NDArray[Any]:
    """A Gaussian average along time, which never mixes frames that differ in ``within``.

    ``pace``, 1 or more, makes a frame count as that many, and so narrows the average there.
    """
    reach = round(2.5 * sigma_frames)
    steps = np.ones(len(track)) if pace is None else pace.astype(np.float64)
    if within is not None:
        steps += 100 * sigma_frames * np.diff(within, prepend=False)
    rows = np.ascontiguousarray(track, np.complex64 if np.iscomplexobj(track) else np.float32)
    table = float32(rows.view(np.float32).reshape(len(track), -1))
    averaged = _gaussian_average(table, np.cumsum(steps) / sigma_frames, reach)
    return averaged.view(rows.dtype).reshape(track.shape)


@kernel
def _gaussian_average(table: Floats, clock: Floats, reach: int) -> Floats:
    averaged = np.zeros(table.shape, np.float32)
    for frame in range(len(table)):
        row, total = averaged[frame], np.float32(0)
        for other in range(max(0, frame - reach), min(len(table), frame + reach + 1)):
            if abs(clock[other] - clock[frame]) < 4:
                weight, source = (
                    np.float32(np.exp(-0.5 * (clock[other] - clock[frame]) ** 2)),
                    table[other],
                )
                total += weight
                for column in range(len(row)):
                    row[column] += weight * source[column]
        for column in range(len(row)):
            row[column] /= total
    return averaged
