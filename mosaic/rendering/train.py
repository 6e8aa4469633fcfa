"""The pulse train: when each output pulse falls, and which of the library's pulses it plays.

Along a run, the library's pulses follow each other as they were sung. One is repeated or left out
only where the new pitch has carried the run a whole period early or late (Bonada 2.3.2).
"""

from typing import NamedTuple

import numpy as np

from mosaic.dsp.frames import WIDE_HOP, WIDE_RATE
from mosaic.dsp.tracks import bridged
from mosaic.library.record import Library
from mosaic.performance.record import Performance
from mosaic.system.arrays import Bools, Floats, Ints, float32
from mosaic.system.kernels import kernel


class Train(NamedTuple):
    """One row an output pulse. Times and periods are in samples at ``WIDE_RATE``."""

    at: Floats
    period_before: Floats
    period_after: Floats
    starts_note: Bools
    in_fry: Bools
    source_at: Floats  # in the library
    source_hz: Floats
    joined: Bools  # it does not follow the last pulse in the library
    lag: Ints  # its frame in the library less its frame in the guide

    def part(self, span: slice) -> "Train":
        return Train._make(column[span] for column in self)

    def after(self, earlier: "Train") -> "Train":
        return Train._make(map(np.concatenate, zip(earlier, self, strict=True)))


class Place(NamedTuple):
    """Where a train has got to."""

    times: tuple[
        float, float
    ]  # of the last settled pulse, whether it was played or not, and the next
    played: Train | None = None  # the last pulses of a note that is still going on

    def moved(self, frames: int) -> "Place":
        """As a block that starts so much later sees it."""
        samples, played = frames * WIDE_HOP, self.played
        if played is not None:
            played = played._replace(at=played.at - samples, lag=played.lag + frames)
        return Place((self.times[0] - samples, self.times[1] - samples), played)


def pulse_times(guide: Performance, place: Place) -> Floats:
    """The last settled pulse, those up to the first past the guide's end, and one more."""
    return _pulse_times(float32(bridged(guide.pitch_hz)), *place.times)


def lay_train(
    times: Floats,
    guide: Performance,
    pulsed: Bools,
    frames: Ints,
    library: Library,
    played: Train | None = None,
) -> Train:
    """Pulses at ``pulse_times``, through and just around the ``pulsed`` frames."""
    periods, at = np.diff(times), times[1:-1]
    before = (at / WIDE_HOP).astype(int)
    kept = np.flatnonzero(pulsed.take(before, mode="clip") | pulsed.take(before + 1, mode="clip"))
    last, last_lag, last_onset = (
        (-1, played.lag[-1], played.source_at[-1]) if played else (-2, 0, 0)
    )
    at, starts_note = at[kept], kept - np.append(last, kept)[:-1] > 1

    nearest = np.minimum(np.round(at / WIDE_HOP).astype(int), len(guide) - 1)
    # A tail has no voiced frame of its own, so it borrows its note's.
    units = bridged(frames * guide.voiced)[nearest].astype(np.int64)
    lag, tracks = units - nearest, library.tracks
    starts_run = starts_note | (lag != np.append(last_lag, lag)[:-1])
    source = _follow_runs(
        at + lag * WIDE_HOP,
        units,
        starts_run,
        float(last_onset),
        tracks.pitch_hz,
        tracks.onset_offset,
    )
    in_fry = (guide.fry_hz[nearest] > 0) & (guide.pitch_hz[nearest] < 2 * guide.fry_hz[nearest])
    return Train(at, periods[kept], periods[kept + 1], starts_note, in_fry, *source, lag)


@kernel
def _pulse_times(pitch_hz: Floats, last: float, following: float) -> Floats:
    end, times = (len(pitch_hz) - 1) * WIDE_HOP, [last, following]
    period = following - last
    while times[-2] < end:
        period = WIDE_RATE / _pitch_at(pitch_hz, min(times[-1] + period / 2, end - 1), pitch_hz[0])
        times.append(times[-1] + period)
    return np.array(times)


@kernel
def _pitch_at(pitch_hz: Floats, sample: float, fallback_hz: float) -> float:
    frame = min(max(sample / WIDE_HOP, 0.0), len(pitch_hz) - 1.001)
    low, high = pitch_hz[int(frame)], pitch_hz[int(frame) + 1]
    return float(low + (frame - int(frame)) * (high - low) if min(low, high) > 0 else fallback_hz)


@kernel
def _follow_runs(
    wanted: Floats,
    units: Ints,
    starts_run: Bools,
    onset: float,
    pitch_hz: Floats,
    onset_offset: Floats,
) -> tuple[Floats, Floats, Bools]:
    """For each pulse: an onset near the ``wanted`` sample, its pitch, and whether it is a join."""
    onsets, hz = np.zeros(len(units)), np.zeros(len(units), np.float32)
    joined = np.zeros(len(units), np.bool_)
    for pulse in range(len(units)):
        unit = units[pulse]
        period = WIDE_RATE / float(pitch_hz[unit])
        if starts_run[pulse]:
            onset = unit * WIDE_HOP + np.float64(onset_offset[unit])
        else:
            period = WIDE_RATE / _pitch_at(pitch_hz, onset + period / 2, pitch_hz[unit])
            onset += period
        joined[pulse] = starts_run[pulse] or abs(wanted[pulse] - onset) > period
        if joined[pulse]:
            onset += period * np.rint((wanted[pulse] - onset) / period)
        onsets[pulse], hz[pulse] = onset, _pitch_at(pitch_hz, onset, pitch_hz[unit])
    return onsets, hz, joined
