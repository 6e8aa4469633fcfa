"""Finding hum: steady partials that nothing goes under, while the voice comes and goes.

It is looked for in every few seconds, so a hum may start late or change from take to take.
A passage's floor is the power of its quietest moments, and every ratio here is one of power.
The thresholds trade hum that is missed against music that is taken for hum, and were tuned on the
benchmark recordings.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mosaic.dsp.frames import FRAME_RATE
from mosaic.dsp.spectrogram import Spectrogram
from mosaic.dsp.tracks import dilated, find_runs, quantile
from mosaic.system.arrays import Bools, Floats
from mosaic.system.threads import in_parallel

SHORTEST_TAKE_S = 1.0  # in less, a held note is as steady as a hum
GAP_FRAMES = 2  # the shortest gap between syllables
FLOOR_RATIO = 2.0  # within this of the floor, a moment is hum alone
WINDOW_REACH_COLUMNS = 2  # what a column's window covers on each side

_PASSAGE_FRAMES = 3 * FRAME_RATE  # few notes last so long unchanged
_PASSAGE_HOP_FRAMES = FRAME_RATE // 2  # how closely a hum's start and end are placed
_STEADY_RATIO = 3.0  # within this, a partial or a level counts as unchanged
_SUNG_RATIO = 15.0  # of singing over the floor; a drone that is louder is taken for music

# What a passage's levels must show.
_FLOOR_QUANTILE = 0.01  # of its frames; one gap between syllables is enough
_FAINTEST_HUM_RATIO = 2.5e-6  # to the loudest moment; less is lost under any backing
_FLOOR_FRAMES = 6  # a hum that is never heard alone for this long is not sung either
_NEAR_FLOOR_RATIO = 8.0  # three times as many dB as ``FLOOR_RATIO``
_FLAT_SHARE = 0.5  # of the frames near the floor lie on it; a fading note has a third
_SUNG_SHARE = 0.2  # of its frames, so that a click or two is not singing
_PAUSE_FRAMES = 30  # longer than a bowed note stays soft

# What its spectra must show. Low quantiles of a bin over time see past the voice.
_COLUMN_STRIDE = 2  # neighbouring columns overlap by three quarters, so every second one will do
_TOP_HZ = 8000.0  # the top of the band in which pitch and level are measured
_LEAST_QUANTILE = 0.1
_USUAL_QUANTILE = 0.25
_UNDER_SINGING_QUANTILE = 0.35
_PROMINENCE_RATIO = 30.0  # of a partial over the valleys beside it
_VALLEY_BINS = 5  # 31 Hz, which reaches halfway to a mains hum's next harmonic
_SKIRT_BINS = 3  # the Hann window's main lobe, and one more
_UNMOVED_SHARE = 0.3  # of the partials' power; the voice may cover the rest

_SAME_HUM_COSINE = 0.7  # between the amplitude spectra of one hum in two passages
_MOST_COMPARED_PASSAGES = 200  # keeps the table of a long recording small


class HumPassage(NamedTuple):
    """A few seconds whose quietest moments are steady partials."""

    frames: slice
    floor_power: float  # the mean square of those moments
    hum_power: Floats  # in each bin of the partials and their skirts, and 0 elsewhere
    is_unmoved: bool  # by the singing over them


class _Candidate(NamedTuple):
    """A passage whose level has a floor, before its spectra are examined."""

    frames: slice
    floor_power: float
    is_likely: bool  # a voice comes and goes over the floor


def find_hum(spectrogram: Spectrogram, frame_power: Floats) -> list[HumPassage]:
    """The passages that hum, which may overlap. ``frame_power`` is each frame's mean square."""
    examined = dict[int, HumPassage | None]()  # by first frame

    def steady_passages(candidates: list[_Candidate]) -> list[HumPassage]:
        new = [each for each in candidates if each.frames.start not in examined]
        results = in_parallel(lambda each: _steady_passage(spectrogram, each), new)
        examined.update(zip((each.frames.start for each in new), results, strict=True))
        return [passage for each in candidates if (passage := examined[each.frames.start])]

    # Spectra are costly, so the levels and then a few probes first rule out most recordings.
    candidates = list(_candidates(frame_power))
    likely = [each for each in candidates if each.is_likely]
    if not steady_passages(_probes(likely)):
        return []
    certain = [passage for passage in steady_passages(likely) if passage.is_unmoved]
    if not certain:
        return []
    unlikely = [each for each in candidates if not each.is_likely]
    return _with_same_hum(steady_passages(likely + unlikely), certain)


def columns_of(spectrogram: Spectrogram, frames: slice) -> slice:
    frames_per_column = spectrogram.hop_s * FRAME_RATE
    first = round(frames.start / frames_per_column)
    last = round(frames.stop / frames_per_column)
    return slice(first, last + 1)


def _candidates(frame_power: Floats) -> Iterator[_Candidate]:
    for frames in _passage_frames(frame_power):
        power = frame_power[frames]
        floor_power = float(quantile(power, _FLOOR_QUANTILE))
        if _has_floor(power, floor_power):
            yield _Candidate(frames, floor_power, _rests_between_notes(power, floor_power))


def _passage_frames(frame_power: Floats) -> Iterator[slice]:
    """Overlapping passages, none of which crosses the digital silence between takes."""
    for take in find_runs(frame_power > 0, round(SHORTEST_TAKE_S * FRAME_RATE)):
        length = min(_PASSAGE_FRAMES, take.stop - take.start)
        last_start = take.stop - length
        for start in [*range(take.start, last_start, _PASSAGE_HOP_FRAMES), last_start]:
            yield slice(start, start + length)


def _has_floor(power: Floats, floor_power: float) -> bool:
    """Whether the level holds still at its lowest, where a hum would be loud enough to matter."""
    if floor_power < _FAINTEST_HUM_RATIO * power.max():
        return False
    least_power = power[GAP_FRAMES:-GAP_FRAMES].min()  # a take's ends may be faded
    if least_power < floor_power / _STEADY_RATIO**2:
        return False
    return bool(find_runs(power < FLOOR_RATIO * floor_power, _FLOOR_FRAMES))


def _rests_between_notes(power: Floats, floor_power: float) -> bool:
    """Whether a voice comes and goes over the floor, and the level rests on it in between."""
    is_floor = power < FLOOR_RATIO * floor_power
    is_near_floor = power < _NEAR_FLOOR_RATIO * floor_power
    is_sung = power > _SUNG_RATIO * floor_power
    # The level only touches the bottom of a backing or a tail.
    is_flat = is_floor[is_near_floor].mean() > _FLAT_SHARE
    if not is_flat or is_sung.mean() < _SUNG_SHARE:
        return False
    # A bowed note also starts softly, and a struck one leaves a partial ringing. But a voice both
    # stops and starts, or else starts after a real pause.
    gaps = find_runs(is_floor, GAP_FRAMES)
    stops = is_sung[: gaps[-1].start].any()
    starts = is_sung[gaps[0].stop :].any()
    if stops and starts:
        return True
    pauses = find_runs(is_floor, _PAUSE_FRAMES)
    return bool(pauses and is_sung[pauses[0].stop :].any())


def _probes(candidates: list[_Candidate]) -> list[_Candidate]:
    """Those that overlap the last one kept by no more than a third."""
    probes = candidates[:1]
    for candidate in candidates[1:]:
        frames = candidate.frames
        overlap_frames = probes[-1].frames.stop - frames.start
        if overlap_frames <= (frames.stop - frames.start) // 3:
            probes.append(candidate)
    return probes


def _steady_passage(spectrogram: Spectrogram, candidate: _Candidate) -> HumPassage | None:
    """None unless steady partials make up the floor."""
    floor_power = candidate.floor_power
    columns = columns_of(spectrogram, candidate.frames)
    inner_columns = slice(
        columns.start + WINDOW_REACH_COLUMNS, columns.stop - WINDOW_REACH_COLUMNS, _COLUMN_STRIDE
    )
    power = spectrogram.power(inner_columns)[:, spectrogram.hz < _TOP_HZ]  # (columns, bins)
    column_power = spectrogram.mean_square(power.sum(axis=1))

    usual_power = quantile(power, _USUAL_QUANTILE)
    is_partial = _are_partials(quantile(power, _LEAST_QUANTILE), usual_power)
    # The voice hides the fainter partials, unless there is a pause to hear them in.
    is_pause = column_power < FLOOR_RATIO * floor_power
    if is_pause.any():
        pause_power = quantile(power[is_pause], 0.5)
        is_partial |= _are_partials(pause_power, usual_power)
        usual_power = np.minimum(usual_power, _STEADY_RATIO * pause_power)

    partial_power = np.where(is_partial, usual_power, 0)
    total_power = spectrogram.mean_square(np.sum(partial_power))
    if not floor_power / _STEADY_RATIO**2 < total_power < floor_power * _STEADY_RATIO:
        return None

    is_sung = column_power > _SUNG_RATIO * floor_power
    is_unmoved = bool(is_sung.any()) and _is_unmoved(partial_power, power[is_sung])
    hum_power = np.where(dilated(is_partial, _SKIRT_BINS), usual_power, 0)
    return HumPassage(candidate.frames, floor_power, hum_power, is_unmoved)


def _are_partials(least_power: Floats, usual_power: Floats) -> Bools:
    """The bins that stand out and hold still, given two low quantiles of their power."""
    bin_count = len(least_power)
    padded = np.pad(least_power, _VALLEY_BINS, "edge")
    minima = sliding_window_view(padded, _VALLEY_BINS).min(axis=1)
    valleys_below = minima[:bin_count]
    valleys_above = minima[-bin_count:]
    stands_out = least_power > _PROMINENCE_RATIO * np.maximum(valleys_below, valleys_above)
    return stands_out & _are_steady(least_power, usual_power)


def _is_unmoved(partial_power: Floats, sung_power: Floats) -> bool:
    """A soft note swells under the same note sung loud, and stops for any other. Hum does not."""
    is_unmoved = _are_steady(partial_power, quantile(sung_power, _UNDER_SINGING_QUANTILE))
    return bool(partial_power[is_unmoved].sum() > _UNMOVED_SHARE * partial_power.sum())


def _are_steady(power: Floats, other_power: Floats) -> Bools:
    return (other_power < _STEADY_RATIO * power) & (power < _STEADY_RATIO * other_power)


def _with_same_hum(passages: list[HumPassage], certain: list[HumPassage]) -> list[HumPassage]:
    """Those that have the hum of a ``certain`` one. So it is followed into a long pause."""
    compared = certain[:: math.ceil(len(certain) / _MOST_COMPARED_PASSAGES)]
    cosines = _unit_spectra(passages) @ _unit_spectra(compared).T
    floor_ratios = np.divide.outer(
        [each.floor_power for each in passages], [each.floor_power for each in compared]
    )
    is_as_loud = (floor_ratios < _STEADY_RATIO) & (floor_ratios > 1 / _STEADY_RATIO)
    is_same_hum = (cosines > _SAME_HUM_COSINE) & is_as_loud
    return [passages[number] for number in np.flatnonzero(is_same_hum.any(axis=1))]


def _unit_spectra(passages: list[HumPassage]) -> Floats:
    amplitudes = np.sqrt([each.hum_power for each in passages])
    return amplitudes / np.linalg.norm(amplitudes, axis=1, keepdims=True)
