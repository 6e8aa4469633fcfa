"""Tools for any track: its runs, its gaps bridged, its average along time."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from mosaic.system.arrays import Bools, Floats, Ints, float32
from mosaic.system.kernels import kernel

_WIDE_COLUMNS = 8
_EVEN, _ALIKE = np.zeros(0), np.zeros(0, bool)  # for no pace and no kinds


def sampled(mask: Bools, most: int) -> Ints:
    """At most ``most`` of the True positions, evenly spread."""
    positions = np.flatnonzero(mask)
    return positions[:: max(1, -(-len(positions) // most))]


def runs(mask: Bools, shortest: int = 1) -> list[slice]:
    """Each unbroken stretch of True that is at least ``shortest`` long."""
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    edges = (padded[1:] != padded[:-1]).nonzero()[0].tolist()
    spans = zip(edges[::2], edges[1::2], strict=True)
    return [slice(start, stop) for start, stop in spans if stop - start >= shortest]


def in_runs(mask: Bools, shortest: int) -> Bools:
    """``mask`` without its runs that are shorter than ``shortest``."""
    kept = np.zeros_like(mask)
    for run in runs(mask, shortest):
        kept[run] = True
    return kept


def runs_with(mask: Bools, marks: Bools) -> Bools:
    """The runs of ``mask`` that hold a mark."""
    kept = np.zeros_like(mask)
    for run in runs(mask):
        kept[run] = marks[run].any()
    return kept


def widened(track: NDArray[Any], reach: int) -> NDArray[Any]:
    """The greatest value within ``reach`` frames; a mask grows by that much on each side."""
    return sliding_window_view(np.pad(track, reach, "edge"), 2 * reach + 1).max(axis=1)


def windows(samples: Floats, size: int) -> Floats:
    """Every run of ``size`` contiguous samples, as a view. numpy's own takes ten times as long."""
    count, step = len(samples) - size + 1, samples.itemsize
    return np.ndarray((count, size), samples.dtype, samples, strides=(step, step))


def quantile(values: NDArray[Any], share: float, axis: int = 0) -> NDArray[Any]:
    """The value that ``share`` of them lie under. numpy's own imports its masked arrays, slowly."""
    rank = min(int(share * values.shape[axis]), values.shape[axis] - 1)
    return np.partition(values, rank, axis).take(rank, axis)


def median(values: NDArray[Any]) -> float:
    ordered = np.sort(values)
    return float(ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


def bridged(pitch_hz: NDArray[Any]) -> NDArray[Any]:
    """Pitch, or any track that is 0 where unvoiced, with each gap given the nearest value."""
    (voiced,) = (pitch_hz > 0).nonzero()
    if len(voiced) == len(pitch_hz):
        return pitch_hz.copy()
    if not len(voiced):
        return np.full_like(pitch_hz, 200)
    return pitch_hz[
        voiced[np.searchsorted((voiced[1:] + voiced[:-1]) / 2, np.arange(len(pitch_hz)))]
    ]


def between(track: Floats, frames: Floats) -> Floats:
    """The track's rows at fractional frames, joined by straight lines."""
    before = np.minimum(np.maximum(frames.astype(int), 0), len(track) - 2)
    share = float32(np.minimum(np.maximum(frames - before, 0), 1)).reshape(
        -1, *[1] * (track.ndim - 1)
    )
    low, high = float32(track[before]), float32(track[before + 1])
    return low + share * (high - low)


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
    rows = np.ascontiguousarray(track, np.complex64 if track.dtype.kind == "c" else np.float32)
    table = float32(rows.view(np.float32).reshape(len(track), -1))
    clock = _EVEN if pace is None else np.cumsum(pace, dtype=np.float64)
    kinds = _ALIKE if within is None else np.array(within, bool)
    averaged = _gaussian_average(
        table, float(sigma_frames), round(2.5 * sigma_frames), clock, kinds
    )
    return averaged.view(rows.dtype).reshape(track.shape)


def wander(count: int, sigma_frames: float, random: np.random.Generator) -> Floats:
    """Noise with a spread of about 1, that changes over ``sigma_frames``."""
    reach = round(3 * sigma_frames)
    noise = smoothed(random.standard_normal(count + 2 * reach), sigma_frames)[reach:-reach]
    return np.clip(noise * np.sqrt(2 * np.sqrt(np.pi) * sigma_frames), -2.5, 2.5)


@kernel
def _gaussian_average(
    table: Floats, sigma: float, reach: int, clock: Floats, kinds: Bools
) -> Floats:
    count, columns = table.shape
    averaged, weights = np.zeros((count, columns), np.float32), np.zeros(2 * reach + 1, np.float32)
    for tap in range(len(weights)):
        weights[tap] = np.exp(-0.5 * ((tap - reach) / sigma) ** 2)
    start, stop = 0, 0 if len(kinds) else count  # of the frame's run of one kind
    for frame in range(count):
        if frame == stop:
            start = frame
            while stop < count and kinds[stop] == kinds[frame]:
                stop += 1
        first = max(start, frame - reach)
        last = min(stop, frame + reach + 1)
        own, rows, total = weights[first - frame + reach :], table[first:last], np.float32(0)
        for tap in range(len(rows) if len(clock) else 0):
            apart = (clock[first + tap] - clock[frame]) / sigma
            own[tap] = np.exp(-0.5 * apart**2) if abs(apart) < 4 else 0.0
        for tap in range(len(rows)):
            total += own[tap]
        # The longer loop goes inside, where it is vectorised.
        for column in range(columns if columns < _WIDE_COLUMNS else 0):
            value = np.float32(0)
            for tap in range(len(rows)):
                value += own[tap] * rows[tap, column]
            averaged[frame, column] = value / total
        for tap in range(0 if columns < _WIDE_COLUMNS else len(rows)):
            weight = own[tap] / total
            for column in range(columns):
                averaged[frame, column] += weight * rows[tap, column]
    return averaged
