"""Tools for any track: its runs, its order statistics, interpolation and smoothing.

A track has one row a frame, and a mask is a track of booleans. A run is an unbroken stretch of
True in a mask.
"""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from mosaic.system.arrays import Bools, Floats, Ints, float32
from mosaic.system.kernels import kernel

_EMPTY_TRACK_VALUE = 200  # safe to divide by, and an ordinary frequency in Hz

_GAUSSIAN_REACH_SIGMAS = 2.5  # holds 99% of a Gaussian's weight
_NEGLIGIBLE_SIGMAS = 4  # a weight this far out is under 0.04% of the centre's
_MANY_COLUMNS = 8  # enough to fill a vector register
# A kernel is compiled for each set of argument types, so empty arrays stand for None.
_NO_TIMES = np.zeros(0)
_NO_MASK = np.zeros(0, bool)

_NOISE_MARGIN_SIGMAS = 3  # is cut from each end, where the average is one-sided
_NOISE_LIMIT = 2.5  # standard deviations: clips about one value in 80


def spread_indices(mask: Bools, most: int) -> Ints:
    """The indices of at most ``most`` of the True frames, evenly spread."""
    indices = np.flatnonzero(mask)
    step = -(-len(indices) // most)  # rounded up
    return indices[:: max(1, step)]


def find_runs(mask: Bools, shortest: int = 1) -> list[slice]:
    """The span of each run that is at least ``shortest`` frames long."""
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    edges = (padded[1:] != padded[:-1]).nonzero()[0].tolist()
    spans = zip(edges[::2], edges[1::2], strict=True)
    return [slice(start, stop) for start, stop in spans if stop - start >= shortest]


def without_short_runs(mask: Bools, shortest: int) -> Bools:
    """``mask`` without its runs of fewer than ``shortest`` frames."""
    kept = np.zeros_like(mask)
    for run in find_runs(mask, shortest):
        kept[run] = True
    return kept


def runs_with(mask: Bools, marks: Bools) -> Bools:
    """``mask`` with only the runs that hold a mark, as in hysteresis thresholding."""
    kept = np.zeros_like(mask)
    for run in find_runs(mask):
        kept[run] = marks[run].any()
    return kept


def dilated(track: NDArray[Any], reach_frames: int) -> NDArray[Any]:
    """The greatest value within ``reach_frames``; a mask grows by that much on each side."""
    padded = np.pad(track, reach_frames, "edge")
    return sliding_window_view(padded, 2 * reach_frames + 1).max(axis=1)


def sliding_windows(samples: Floats, size: int) -> Floats:
    """A view of contiguous samples, shaped (starts, size). numpy's own takes ten times as long."""
    shape = (len(samples) - size + 1, size)
    return np.ndarray(shape, samples.dtype, samples, strides=(samples.itemsize, samples.itemsize))


def quantile(values: NDArray[Any], share: float, axis: int = 0) -> NDArray[Any]:
    """The value that ``share`` of them lie under. numpy's own imports its masked arrays, slowly."""
    rank = min(int(share * values.shape[axis]), values.shape[axis] - 1)
    return np.partition(values, rank, axis).take(rank, axis)


def median(values: NDArray[Any]) -> float:
    """Of one dimension. Unlike ``quantile``, it averages the middle two of an even count."""
    ordered = np.sort(values)
    return float(ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


def gaps_filled(track: NDArray[Any]) -> NDArray[Any]:
    """A positive track that is 0 in its gaps, with each gap given the nearest value."""
    (known_frames,) = (track > 0).nonzero()
    if len(known_frames) == len(track):
        return track.copy()
    if not len(known_frames):
        return np.full_like(track, _EMPTY_TRACK_VALUE)
    midpoints = (known_frames[1:] + known_frames[:-1]) / 2
    nearest = np.searchsorted(midpoints, np.arange(len(track)))
    return track[known_frames[nearest]]


def interpolated_at(track: Floats, frames: Floats) -> Floats:
    """The rows at fractional ``frames``, by linear interpolation, as float32. The ends are held."""
    before = np.minimum(np.maximum(frames.astype(int), 0), len(track) - 2)
    fraction = float32(np.minimum(np.maximum(frames - before, 0), 1))
    fraction = fraction.reshape(-1, *[1] * (track.ndim - 1))  # one for each whole row
    low = float32(track[before])
    high = float32(track[before + 1])
    return low + fraction * (high - low)


def smoothed(
    track: NDArray[Any],
    sigma_frames: float,
    within: Bools | None = None,
    *,
    pace: Floats | None = None,
) -> NDArray[Any]:
    """A Gaussian average along time, in the track's shape, as float32 or complex64.

    It never reaches across a change in the mask ``within``. ``pace``, 1 or more for each frame,
    makes that frame count as so many frames long, and so narrows the average there.
    """
    rows = np.ascontiguousarray(track, np.complex64 if track.dtype.kind == "c" else np.float32)
    table = float32(rows.view(np.float32).reshape(len(track), -1))
    times = _NO_TIMES if pace is None else np.cumsum(pace, dtype=np.float64)
    mask = _NO_MASK if within is None else np.array(within, bool)
    reach_frames = round(_GAUSSIAN_REACH_SIGMAS * sigma_frames)
    averaged = _gaussian_average(table, float(sigma_frames), reach_frames, times, mask)
    return averaged.view(rows.dtype).reshape(track.shape)


def smooth_noise(count: int, sigma_frames: float, random: np.random.Generator) -> Floats:
    """``count`` frames of noise, smoothed over ``sigma_frames``, with a variance of about 1."""
    margin = round(_NOISE_MARGIN_SIGMAS * sigma_frames)
    white = random.standard_normal(count + 2 * margin)
    noise = smoothed(white, sigma_frames)[margin:-margin]
    gain = np.sqrt(2 * np.sqrt(np.pi) * sigma_frames)  # restores the variance lost to smoothing
    return np.clip(noise * gain, -_NOISE_LIMIT, _NOISE_LIMIT)


@kernel
def _gaussian_average(
    table: Floats, sigma_frames: float, reach_frames: int, times: Floats, mask: Bools
) -> Floats:
    count, columns = table.shape
    averaged = np.zeros((count, columns), np.float32)
    gaussian = np.zeros(2 * reach_frames + 1, np.float32)
    for tap in range(len(gaussian)):
        gaussian[tap] = np.exp(-0.5 * ((tap - reach_frames) / sigma_frames) ** 2)

    # The stretch around the frame in which the mask does not change.
    stretch_start = 0
    stretch_stop = 0 if len(mask) else count
    for frame in range(count):
        if frame == stretch_stop:
            stretch_start = frame
            while stretch_stop < count and mask[stretch_stop] == mask[frame]:
                stretch_stop += 1
        start = max(stretch_start, frame - reach_frames)
        stop = min(stretch_stop, frame + reach_frames + 1)
        rows = table[start:stop]

        weights = gaussian[start - frame + reach_frames :]
        if len(times):  # uneven, so each frame writes weights of its own
            for tap in range(len(rows)):
                sigmas = (times[start + tap] - times[frame]) / sigma_frames
                weights[tap] = np.exp(-0.5 * sigmas**2) if abs(sigmas) < _NEGLIGIBLE_SIGMAS else 0.0
        total_weight = np.float32(0)
        for tap in range(len(rows)):
            total_weight += weights[tap]

        # The longer loop goes inside, where it is vectorised.
        if columns < _MANY_COLUMNS:
            for column in range(columns):
                weighted_sum = np.float32(0)
                for tap in range(len(rows)):
                    weighted_sum += weights[tap] * rows[tap, column]
                averaged[frame, column] = weighted_sum / total_weight
        else:
            for tap in range(len(rows)):
                weight = weights[tap] / total_weight
                for column in range(columns):
                    averaged[frame, column] += weight * rows[tap, column]
    return averaged
