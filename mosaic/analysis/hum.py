"""Hum, buzz and drones: steady partials that nothing goes under, while the voice comes and goes.

They are looked for in every few seconds, so a hum may start late or change from take to take.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mosaic.analysis.level import apply_gains
from mosaic.dsp.frames import FRAME_RATE
from mosaic.dsp.spectrogram import Spectrogram
from mosaic.dsp.tracks import in_runs, quantile, runs, smoothed, widened
from mosaic.system.arrays import Bools, Complexes, Floats
from mosaic.system.threads import blocks, in_parallel

HUM_CUT_DB = 30.0  # where it is heard alone, or what is left of it would be sung as breath

_WINDOW_S = 0.16  # parts the harmonics of 50 Hz
_COLUMN_REACH = 2  # in hops: what a column's window covers on each side
_COLUMN_STRIDE = 2  # only every second column is measured
_PASSAGE_S = 3.0  # few notes last so long unchanged
_PASSAGE_STEP_S = 0.5
_SHORTEST_TAKE_S = 1.0
_TOP_HZ = 8000.0

# Ratios of power.
_PROMINENCE = 30.0  # of a partial over the valleys beside it
_STEADY = 3.0  # within this, a partial or a level counts as unchanged
_SUNG_OVER_HUM = 15.0  # a drone that is louder is taken for music
_FAINTEST_HUM = 2.5e-6  # of the loudest moment; less is lost under any backing
_OVERSUBTRACTION = 4.0  # since a drone wavers
_ALONE = 2.0  # of a moment over the quietest ones, for it to be hum alone
_NEAR_FLOOR = 8.0  # three times as many dB as that

_QUIETEST_SHARE = 0.01  # of a passage's frames; one gap between syllables is enough
_FLOOR_FRAMES = 6  # a hum that is never heard alone for this long is not sung either
_SUNG_SHARE = 0.2  # of a passage
_UNMOVED_SHARE = 0.3  # of the partials' power; the voice may cover the rest
_FLAT_SHARE = 0.5  # of the frames near the floor; a fading note has a third
_PAUSE_FRAMES = 30  # longer than a bowed note stays soft
_ALIKE_COSINE = 0.7  # between the amplitude spectra of one hum in two passages
_MOST_COMPARED = 200  # keeps the table of a long recording small
_VALLEY_BINS = 5
_SKIRT_BINS = 3
_GAP_FRAMES = 2
_GAP_RAMP_FRAMES = 0.7


class _Passage(NamedTuple):
    """A few seconds whose quietest moments are steady partials."""

    frames: slice
    quietest: float  # the mean square of those moments
    power: Floats  # in each bin of the partials and their skirts, and 0 elsewhere
    is_unmoved: bool  # by the singing over them


def without_hum(samples: Floats, rate: int) -> Floats:
    """``samples`` themselves if they have no hum, and otherwise a copy without it."""
    if len(samples) < _SHORTEST_TAKE_S * rate:
        return samples
    spectrogram = Spectrogram(samples, rate, _WINDOW_S)
    frame_power = _frame_power(samples, rate)

    def examined(frames: slice) -> _Passage | None:
        return _passage(spectrogram, frame_power, frames)

    # Spectra are costly, so the levels first rule out most passages, and most recordings.
    spans = [span for span in _spans(frame_power) if _has_floor(frame_power[span])]
    likely = [span for span in spans if _rests_between_notes(frame_power[span])]
    if not any(list(in_parallel(examined, _far_apart(likely)))):
        return samples
    found = list(in_parallel(examined, likely))
    known = [passage for passage in found if passage and passage.is_unmoved]
    if not known:
        return samples
    examined_starts = {span.start for span in likely}
    found += in_parallel(examined, [span for span in spans if span.start not in examined_starts])
    passages = _alike([passage for passage in found if passage], known)
    result = _subtracted(spectrogram, passages)
    gains = np.where(_alone_frames(frame_power, passages), 10 ** (-HUM_CUT_DB / 20), 1)
    apply_gains(result, smoothed(gains, _GAP_RAMP_FRAMES), FRAME_RATE / rate)
    return result


def _frame_power(samples: Floats, rate: int) -> Floats:
    """The mean square of the 20 ms around each frame, which hold a whole period of any hum."""
    edges = np.arange(len(samples) * FRAME_RATE // rate + 1) * rate // FRAME_RATE
    sums = []
    for span in blocks(len(edges) - 1):
        starts = edges[span]
        piece = samples[starts[0] : edges[span.stop]]
        sums.append(np.add.reduceat(piece * piece, starts - starts[0]))
    power = np.concatenate(sums) / np.diff(edges)
    before = np.append(power[0], power[:-1])
    return (power + before) / 2 * (np.minimum(power, before) > 0)


def _spans(frame_power: Floats) -> Iterator[slice]:
    """Overlapping passages of frames, none of which crosses the digital silence between takes."""
    for take in runs(frame_power > 0, round(_SHORTEST_TAKE_S * FRAME_RATE)):
        length = min(round(_PASSAGE_S * FRAME_RATE), take.stop - take.start)
        last = take.stop - length
        for start in [*range(take.start, last, round(_PASSAGE_STEP_S * FRAME_RATE)), last]:
            yield slice(start, start + length)


def _far_apart(spans: list[slice]) -> list[slice]:
    """Those that overlap the last one kept by no more than a third."""
    kept = spans[:1]
    for span in spans[1:]:
        if kept[-1].stop - span.start <= (span.stop - span.start) // 3:
            kept.append(span)
    return kept


def _has_floor(levels: Floats) -> bool:
    """Whether the level holds still at its lowest, where a hum would be loud enough to matter."""
    quietest = quantile(levels, _QUIETEST_SHARE)
    lowest = levels[_GAP_FRAMES:-_GAP_FRAMES].min()  # a take's ends may be faded
    if quietest < _FAINTEST_HUM * levels.max() or lowest < quietest / _STEADY**2:
        return False
    return bool(runs(levels < _ALONE * quietest, _FLOOR_FRAMES))


def _rests_between_notes(levels: Floats) -> bool:
    """Whether a voice comes and goes over the floor, and the level rests on it in between."""
    quietest = quantile(levels, _QUIETEST_SHARE)
    is_floor = levels < _ALONE * quietest
    is_sung = levels > _SUNG_OVER_HUM * quietest
    # The level only touches the bottom of a backing or a tail.
    is_flat = is_floor[levels < _NEAR_FLOOR * quietest].mean() > _FLAT_SHARE
    if not is_flat or is_sung.mean() < _SUNG_SHARE:
        return False
    # A bowed note also starts softly, and a struck one leaves a partial ringing. But a voice both
    # stops and starts, or else starts after a real pause.
    gaps = runs(is_floor, _GAP_FRAMES)
    pauses = runs(is_floor, _PAUSE_FRAMES)
    stops = is_sung[: gaps[-1].start].any()
    starts = is_sung[gaps[0].stop :].any()
    return bool((stops and starts) or (pauses and is_sung[pauses[0].stop :].any()))


def _passage(spectrogram: Spectrogram, frame_power: Floats, frames: slice) -> _Passage | None:
    """None unless steady partials make up the floor."""
    quietest = float(quantile(frame_power[frames], _QUIETEST_SHARE))
    columns = _columns(spectrogram, frames)
    inner = slice(columns.start + _COLUMN_REACH, columns.stop - _COLUMN_REACH, _COLUMN_STRIDE)
    power = spectrogram.power(inner)[:, spectrogram.hz < _TOP_HZ]
    totals = power.sum(axis=1)
    usual = quantile(power, 0.25)
    is_partial = _are_partials(quantile(power, 0.1), usual)
    # The voice hides the fainter partials, unless there is a pause to hear them in.
    pauses = power[spectrogram.mean_square(totals) < _ALONE * quietest]
    if len(pauses):
        in_pauses = quantile(pauses, 0.5)
        is_partial |= _are_partials(in_pauses, usual)
        usual = np.minimum(usual, _STEADY * in_pauses)
    hum_power = usual * widened(is_partial, _SKIRT_BINS)
    hum = spectrogram.mean_square(np.sum(usual * is_partial))
    if not quietest / _STEADY**2 < hum < quietest * _STEADY:
        return None

    is_sung = spectrogram.mean_square(totals) > _SUNG_OVER_HUM * quietest
    is_unmoved = bool(is_sung.any()) and _is_unmoved(usual * is_partial, power[is_sung])
    return _Passage(frames, quietest, hum_power, is_unmoved)


def _are_partials(least: Floats, usual: Floats) -> Bools:
    """The bins that stand out and hold still, given two low quantiles of their power."""
    beside = sliding_window_view(np.pad(least, _VALLEY_BINS, "edge"), _VALLEY_BINS).min(axis=1)
    valleys = np.maximum(beside[: len(least)], beside[-len(least) :])
    is_steady = (usual < _STEADY * least) & (least < _STEADY * usual)
    return is_steady & (least > _PROMINENCE * valleys)


def _is_unmoved(partial_power: Floats, sung_power: Floats) -> bool:
    """A soft note swells under the same note sung loud, and stops for any other. Hum does not."""
    under_song = quantile(sung_power, 0.35)
    is_unmoved = (under_song < _STEADY * partial_power) & (_STEADY * under_song > partial_power)
    return bool(partial_power[is_unmoved].sum() > _UNMOVED_SHARE * partial_power.sum())


def _alike(passages: list[_Passage], known: list[_Passage]) -> list[_Passage]:
    """Those that have the hum of a ``known`` one. So it is followed into a long pause."""

    def unit_spectra(some: list[_Passage]) -> Floats:
        sizes = np.sqrt([each.power for each in some])
        return sizes / np.linalg.norm(sizes, axis=1, keepdims=True)

    compared = known[:: -(-len(known) // _MOST_COMPARED)]
    cosines = unit_spectra(passages) @ unit_spectra(compared).T
    ratios = np.divide.outer([p.quietest for p in passages], [p.quietest for p in compared])
    are_alike = (cosines > _ALIKE_COSINE) & (ratios < _STEADY) & (ratios > 1 / _STEADY)
    return [passages[number] for number in np.flatnonzero(are_alike.any(axis=1))]


def _columns(spectrogram: Spectrogram, frames: slice) -> slice:
    frames_a_column = spectrogram.hop_s * FRAME_RATE
    return slice(round(frames.start / frames_a_column), round(frames.stop / frames_a_column) + 1)


def _subtracted(spectrogram: Spectrogram, passages: list[_Passage]) -> Floats:
    def lowered(spectra: Complexes, span: slice) -> Complexes:
        low = spectra[:, : len(passages[0].power)]
        hum_power = np.zeros(low.shape, np.float32)
        for passage in passages:
            columns = _columns(spectrogram, passage.frames)
            start = max(0, columns.start - _COLUMN_REACH - span.start)
            stop = max(0, columns.stop + _COLUMN_REACH - span.start)
            hum_power[start:stop] = np.maximum(hum_power[start:stop], passage.power)
        low *= np.maximum(0, 1 - _OVERSUBTRACTION * hum_power / (np.abs(low) ** 2 + 1e-30))
        return spectra

    return spectrogram.changed(lowered)


def _alone_frames(frame_power: Floats, passages: list[_Passage]) -> Bools:
    """Where nothing but hum is heard. Gaps between syllables are too short to subtract it from."""
    is_alone = np.zeros(len(frame_power), bool)
    for frames, quietest, _, _ in passages:
        is_alone[frames] |= frame_power[frames] < _ALONE * quietest
    return in_runs(is_alone, _GAP_FRAMES)
