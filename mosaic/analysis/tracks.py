"""Tools for any track: its runs, its gaps bridged, its average along time."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from mosaic.system.arrays import Bools, Floats, Ints, float32
from mosaic.system.kernels import kernel


def sampled(mask: Bools, most: int) -> Ints:
    """At most ``most`` of the True positions, evenly spread."""
    positions = np.flatnonzero(mask)
    return positions[:: max(1, -(-len(positions) // most))]


def runs(mask: Bools, shortest: int = 1) -> list[slice]:
    """Each unbroken stretch of True that is at least ``shortest`` long."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    spans = zip(edges[::2], edges[1::2], strict=True)
    return [slice(start, stop) for start, stop in spans if stop - start >= shortest]


def in_runs(mask: Bools, shortest: int) -> Bools:
    """``mask`` without its runs that are shorter than ``shortest``."""
    kept = np.zeros_like(mask)
    for run in runs(mask, shortest):
        kept[run] = True
    return kept


def widened(track: NDArray[Any], reach: int) -> NDArray[Any]:
    """The greatest value within ``reach`` frames; a mask grows by that much on each side."""
    return sliding_window_view(np.pad(track, reach, "edge"), 2 * reach + 1).max(axis=1)


def quantile(values: NDArray[Any], share: float, axis: int = 0) -> NDArray[Any]:
    """The value that ``share`` of them lie under. numpy's own imports its masked arrays, slowly."""
    rank = min(int(share * values.shape[axis]), values.shape[axis] - 1)
    return np.partition(values, rank, axis).take(rank, axis)


def median(values: NDArray[Any]) -> float:
    ordered = np.sort(values)
    return float(ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


def bridged(pitch_hz: NDArray[Any]) -> NDArray[Any]:
    """Pitch, or any track that is 0 where unvoiced, with each gap given the nearest value."""
    voiced = np.flatnonzero(pitch_hz > 0)
    if not len(voiced):
        return np.full_like(pitch_hz, 200)
    return pitch_hz[
        voiced[np.searchsorted((voiced[1:] + voiced[:-1]) / 2, np.arange(len(pitch_hz)))]
    ]


def between(track: Floats, frames: Floats) -> Floats:
    """The track's rows at fractional frames, joined by straight lines."""
    before = np.clip(frames.astype(int), 0, len(track) - 2)
    share = float32(np.clip(frames - before, 0, 1)).reshape(-1, *[1] * (track.ndim - 1))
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
    reach = round(2.5 * sigma_frames)
    steps = np.ones(len(track)) if pace is None else pace.astype(np.float64)
    if within is not None:
        steps += 100 * sigma_frames * np.diff(within, prepend=False)
    rows = np.ascontiguousarray(track, np.complex64 if np.iscomplexobj(track) else np.float32)
    table = float32(rows.view(np.float32).reshape(len(track), -1))
    averaged = _gaussian_average(table, np.cumsum(steps) / sigma_frames, reach)
    return averaged.view(rows.dtype).reshape(track.shape)


def wander(count: int, sigma_frames: float, random: np.random.Generator) -> Floats:
    """Noise with a spread of about 1, that changes over ``sigma_frames``."""
    reach = round(3 * sigma_frames)
    noise = smoothed(random.standard_normal(count + 2 * reach), sigma_frames)[reach:-reach]
    return np.clip(noise * np.sqrt(2 * np.sqrt(np.pi) * sigma_frames), -2.5, 2.5)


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
