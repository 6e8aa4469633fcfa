"""The pulse train: when each output pulse falls, and which of the library's pulses it plays.

Along a run, the library's pulses follow each other as they were sung. One is repeated or left out
only where the new pitch has carried the run a whole period early or late (Bonada 2.3.2).
"""

from typing import NamedTuple

import numpy as np

from mosaic.dsp.frames import WIDE_HOP, WIDE_RATE
from mosaic.dsp.tracks import gaps_filled
from mosaic.library.record import Library
from mosaic.performance.record import Performance
from mosaic.system.arrays import Bools, Floats, Ints, float32
from mosaic.system.kernels import kernel

_MOST_FRY_RATIO = 2  # fry that an edit has raised by an octave is sung as a note


class PulseTrain(NamedTuple):
    """One row an output pulse. Positions and periods are in samples at ``WIDE_RATE``."""

    position: Floats
    period_before: Floats
    period_after: Floats
    starts_note: Bools
    is_fry: Bools
    source_position: Floats  # in the library
    source_hz: Floats
    is_join: Bools  # it does not follow the last pulse in the library
    lag_frames: Ints  # its frame in the library less its frame in the guide

    def part(self, span: slice) -> "PulseTrain":
        return PulseTrain._make(column[span] for column in self)

    def after(self, earlier: "PulseTrain") -> "PulseTrain":
        return PulseTrain._make(map(np.concatenate, zip(earlier, self, strict=True)))


class TrainState(NamedTuple):
    """Where a train has got to, at the end of a block."""

    last_position: float  # of the last settled pulse, whether it was played or not
    next_position: float
    played: PulseTrain | None = None  # the last pulses of a note that is still going on

    def seen_from(self, frame: int) -> "TrainState":
        """The same state, with its positions counted from that frame."""
        shift = frame * WIDE_HOP
        played = self.played
        if played is not None:
            played = played._replace(
                position=played.position - shift, lag_frames=played.lag_frames + frame
            )
        return TrainState(self.last_position - shift, self.next_position - shift, played)


def pulse_positions(guide: Performance, state: TrainState) -> Floats:
    """The last settled pulse, those up to the first past the guide's end, and one more."""
    pitch_hz = float32(gaps_filled(guide.pitch_hz))
    return _pulse_positions(pitch_hz, state.last_position, state.next_position)


def lay_train(
    positions: Floats,
    guide: Performance,
    is_pulsed: Bools,
    selected_frames: Ints,
    library: Library,
    played: PulseTrain | None = None,
) -> PulseTrain:
    """Those of ``pulse_positions`` that lie in or just beside the pulsed frames."""
    periods = np.diff(positions)
    positions = positions[1:-1]  # the outer two only give their neighbours a period
    kept = np.flatnonzero(_is_beside(is_pulsed, positions))
    positions = positions[kept]

    if played is None:
        previous_pulse = -2  # not next to pulse 0, which therefore starts a note
        previous_lag = 0
        previous_onset = 0.0
    else:
        previous_pulse = -1
        previous_lag = played.lag_frames[-1]
        previous_onset = float(played.source_position[-1])
    starts_note = kept - np.append(previous_pulse, kept)[:-1] > 1

    guide_frames = np.minimum(np.round(positions / WIDE_HOP).astype(int), len(guide) - 1)
    # A tail has no voiced frame of its own, so it borrows its note's.
    library_frames = gaps_filled(selected_frames * guide.voiced)[guide_frames].astype(np.int64)
    lag_frames = library_frames - guide_frames
    starts_run = starts_note | (lag_frames != np.append(previous_lag, lag_frames)[:-1])
    source_positions, source_hz, is_join = _follow_runs(
        positions + lag_frames * WIDE_HOP,
        library_frames,
        starts_run,
        previous_onset,
        library.tracks.pitch_hz,
        library.tracks.onset_offset,
    )
    fry_hz = guide.fry_hz[guide_frames]
    return PulseTrain(
        position=positions,
        period_before=periods[kept],
        period_after=periods[kept + 1],
        starts_note=starts_note,
        is_fry=(fry_hz > 0) & (guide.pitch_hz[guide_frames] < _MOST_FRY_RATIO * fry_hz),
        source_position=source_positions,
        source_hz=source_hz,
        is_join=is_join,
        lag_frames=lag_frames,
    )


def _is_beside(is_marked: Bools, positions: Floats) -> Bools:
    """Whether the frame before each position, or the frame after it, is marked."""
    before = (positions / WIDE_HOP).astype(int)
    return is_marked.take(before, mode="clip") | is_marked.take(before + 1, mode="clip")


@kernel
def _pulse_positions(pitch_hz: Floats, last_position: float, next_position: float) -> Floats:
    end = (len(pitch_hz) - 1) * WIDE_HOP
    positions = [last_position, next_position]
    period = next_position - last_position
    while positions[-2] < end:
        # The pitch is read half way to the next pulse, so that a glide does not lag.
        midpoint = min(positions[-1] + period / 2, end - 1)
        period = WIDE_RATE / _pitch_at(pitch_hz, midpoint, pitch_hz[0])
        positions.append(positions[-1] + period)
    return np.array(positions)


@kernel
def _pitch_at(pitch_hz: Floats, position: float, fallback_hz: float) -> float:
    frame = min(max(position / WIDE_HOP, 0.0), len(pitch_hz) - 1.001)  # so that it has a next one
    before = int(frame)
    before_hz = pitch_hz[before]
    after_hz = pitch_hz[before + 1]
    if min(before_hz, after_hz) > 0:
        return float(before_hz + (frame - before) * (after_hz - before_hz))
    return fallback_hz


@kernel
def _follow_runs(
    wanted_positions: Floats,
    library_frames: Ints,
    starts_run: Bools,
    onset: float,
    pitch_hz: Floats,
    onset_offset: Floats,
) -> tuple[Floats, Floats, Bools]:
    """For each pulse: an onset near its wanted position, its pitch, and whether it is a join.

    ``onset`` is that of the pulse before the first. The last two arguments are library tracks.
    """
    count = len(library_frames)
    onsets = np.zeros(count)
    onset_hz = np.zeros(count, np.float32)
    is_join = np.zeros(count, np.bool_)
    for pulse in range(count):
        frame = library_frames[pulse]
        period = WIDE_RATE / float(pitch_hz[frame])
        if starts_run[pulse]:
            onset = frame * WIDE_HOP + np.float64(onset_offset[frame])
        else:
            period = WIDE_RATE / _pitch_at(pitch_hz, onset + period / 2, pitch_hz[frame])
            onset += period
        drift = wanted_positions[pulse] - onset
        is_join[pulse] = starts_run[pulse] or abs(drift) > period
        if is_join[pulse]:
            onset += period * np.rint(drift / period)
        onsets[pulse] = onset
        onset_hz[pulse] = _pitch_at(pitch_hz, onset, pitch_hz[frame])
    return onsets, onset_hz, is_join
