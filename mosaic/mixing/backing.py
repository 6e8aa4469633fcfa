"""The backing: its files as one stereo track, in the new voice's key and tempo."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import soxr

from mosaic.audio.channels import to_stereo
from mosaic.audio.reading import Recording, read_audio
from mosaic.audio.resampling import resample
from mosaic.system import scratch
from mosaic.system.arrays import Floats, float32

_CHANNEL_COUNT = 2
_PADDING_S = 0.5  # longer than the stretcher's window, which needs sound on both sides


def read_backing(paths: Sequence[Path]) -> list[Recording]:
    """Each file shaped (count, 2), at its own rate. Any note on its reading names it."""
    tracks = []
    for path in paths:
        track = read_audio(path, mono=False)
        note = f"{path} {track.note}" if track.note else ""
        tracks.append(Recording(to_stereo(track.samples), track.rate, track.subtype, note=note))
    return tracks


def mixed_down(tracks: Sequence[Recording], levels_db: Sequence[float], rate: int) -> Floats:
    """The tracks at ``rate``, all starting together, and as long as the longest."""
    resampled = [resample(track.samples, track.rate, rate) for track in tracks]
    gains = [10 ** (level_db / 20) for level_db in levels_db]
    return weighted_sum(list(zip(resampled, gains, strict=True)))


def weighted_sum(tracks_and_gains: Sequence[tuple[Floats, float]]) -> Floats:
    """The sum of stereo tracks of any lengths, each times its gain."""

    def summed_piece(span: slice) -> Floats:
        total = np.zeros((span.stop - span.start, _CHANNEL_COUNT), np.float32)
        for samples, gain in tracks_and_gains:
            part = samples[span]
            total[: len(part)] += np.float32(gain) * part
        return total

    longest = max((samples for samples, _ in tracks_and_gains), key=len)
    return scratch.joined(summed_piece(span) for span in scratch.spans(longest))


def key_change_semitones(transpose: float) -> float:
    """The smallest move that gives the key of ``transpose``: +14 is +2, and +10 is -2."""
    return transpose - 12 * round(transpose / 12)


def shifted_and_stretched(
    backing: Floats, rate: int, *, semitones: float, stretch: float
) -> Floats:
    """``backing``, shaped (count, 2), moved in pitch and ``stretch`` times as long.

    It is returned untouched if neither changes.
    """
    if not semitones and stretch == 1:
        return backing
    from python_stretch import Signalsmith  # off the usual start-up

    # The pitch is moved by resampling. The stretcher's own shift is some cents off in the bass.
    pitch_ratio = 2 ** (semitones / 12)
    stretcher = Signalsmith.Stretch(0)  # a fixed seed, so that every run gives the same sound
    stretcher.preset(_CHANNEL_COUNT, rate)
    stretcher.setTimeFactor(1 / (stretch * pitch_ratio))
    padding_count = round(_PADDING_S * rate)
    padded = np.ascontiguousarray(np.pad(backing.T, ((0, 0), (padding_count, padding_count))))
    changed = np.asarray(stretcher.process(padded)).T
    if semitones:
        changed = soxr.resample(changed, rate * pitch_ratio, rate)
    start = round(padding_count * stretch)
    count = max(1, round(len(backing) * stretch))
    return float32(changed[start : start + count])
