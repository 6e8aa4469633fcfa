"""Moving the edges of notes in time. The middle of a note or a rest takes up the change."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mosaic.performance.record import Performance
from mosaic.performance.stretching import retimed
from mosaic.system.arrays import Floats, Ints

_CONSONANT_FRAMES = 12  # beside each edge, these keep their length: they hold consonants and slides
_MIN_MIDDLE_FRAMES = 12  # with less left between two edges, all of that stretch changes speed


class TimeMap(NamedTuple):
    """Pairs of frames, joined by straight lines. The guide keeps its length."""

    old_frames: Floats
    new_frames: Floats

    @property
    def is_identity(self) -> bool:
        return bool(np.array_equal(self.old_frames, self.new_frames))

    def sources(self, frame_count: int) -> Floats:
        """For each frame of the edited guide, the frame that it comes from, with a fraction."""
        sources = np.interp(np.arange(frame_count), self.new_frames, self.old_frames)
        return np.minimum(sources, frame_count - 1)

    def moved(self, old_frames: Floats) -> Floats:
        return np.interp(old_frames, self.old_frames, self.new_frames)


def time_map_of(shifts: Mapping[int, float], frame_count: int) -> TimeMap:
    """From the shift of each edge, by its frame. An edge pushes on any that it would pass."""
    inside = {frame: shift for frame, shift in shifts.items() if 0 < frame < frame_count}
    if not any(inside.values()):
        return TimeMap(np.array([0.0, frame_count]), np.array([0.0, frame_count]))
    edges = [(0, 0.0)]
    for frame, shift in sorted(inside.items()):
        new_frame = max(frame + shift, 1)
        while shift and len(edges) > 1 and edges[-1][1] >= new_frame:
            edges.pop()
        if edges[-1][1] < new_frame < frame_count:
            edges.append((frame, new_frame))
    edges.append((frame_count, frame_count))

    pairs = [edges[0]]
    for (old_start, new_start), (old_stop, new_stop) in pairwise(edges):
        shorter_frames = min(old_stop - old_start, new_stop - new_start)
        if shorter_frames > 2 * _CONSONANT_FRAMES + _MIN_MIDDLE_FRAMES:
            pairs.append((old_start + _CONSONANT_FRAMES, new_start + _CONSONANT_FRAMES))
            pairs.append((old_stop - _CONSONANT_FRAMES, new_stop - _CONSONANT_FRAMES))
        pairs.append((old_stop, new_stop))
    return TimeMap(*np.array(pairs, float).T)


def retimed_by(guide: Performance, time_map: TimeMap) -> Performance:
    if time_map.is_identity:
        return guide
    sources = time_map.sources(len(guide))
    moved = retimed(guide, sources)
    # Retiming rounds the level a little, which the frames that stay in place are spared.
    is_in_place = sources == np.arange(len(guide))
    return replace(
        moved,
        level_db=np.where(is_in_place, guide.level_db, moved.level_db),
        detail_db=np.where(is_in_place[:, None], guide.detail_db, moved.detail_db),
        waveform=None if guide.waveform is None else _retimed_waveform(guide, sources),
    )


def _retimed_waveform(guide: Performance, sources: Floats) -> Ints:
    """Only its noise is used. A frame that is played twice would ring, unless it is reversed."""
    nearest = np.round(sources).astype(int)
    waveform = np.asarray(guide.waveform)[nearest]
    repeat_counts = np.arange(len(nearest)) - nearest.searchsorted(nearest)
    is_reversed = repeat_counts % 2 == 1
    waveform[is_reversed] = waveform[is_reversed, ::-1]
    return waveform
