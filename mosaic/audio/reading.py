"""Reading a recording, by what is in the file and not by its name.

No stated length is trusted: the sound is decoded to its true end, and a file is called truncated
only where its container shows that something is missing.
"""

import contextlib
import functools
import io
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import soundfile

from mosaic.audio import chunks, ffmpeg, mpeg, ogg
from mosaic.audio.channels import checked_samples, to_mono
from mosaic.audio.limits import LOWEST_RATE_HZ, MOST_SAMPLES, SAMPLE_BYTES, check_size
from mosaic.audio.patches import PatchedFile, Patches, header_patches, wrapped_mp3_offset
from mosaic.audio.resampling import resample
from mosaic.errors import MosaicError, TruncatedError, describe
from mosaic.system import scratch
from mosaic.system.arrays import Floats
from mosaic.system.score_files import is_midi_data, is_score

HEAD_BYTES = 8192  # enough to tell a format: it holds several of the longest MPEG frames
FLAC_AND_OGG_SIGNATURES = (b"fLaC", b"OggS")

# From samples shaped (count, channels) and their rate, to the channels that the caller wants.
_Downmix = Callable[[Floats, int], Floats]

_UNSTATED_COUNT = 1 << 62  # libsndfile gives about its largest count where a file states none
_MOST_COMPRESSED_BYTES = 1 << 30  # an MP3 or Ogg is held in memory; a larger one goes to ffmpeg
_MID_FRAME_NOTE = "ends in the middle of an MP3 frame, so it may have been cut short"


@dataclass(frozen=True)
class Recording:
    """Float32 samples, mono as a rule, and what an output should inherit from their file."""

    samples: Floats
    rate: int
    subtype: str | None = None  # libsndfile's name for the sample format
    stamp: bytes | None = None  # the body of a Broadcast WAV's bext chunk
    note: str = ""  # what a user should know of how it was read


class _UnsupportedError(Exception):
    """libsndfile cannot read this, though nothing shows that it is damaged."""


class _SequentialFile(soundfile.SoundFile):  # type: ignore[misc]
    def seekable(self) -> bool:
        """Or soundfile would seek after each piece that it reads, which upsets the MP3 decoder."""
        return False


def read_audio(path: Path, *, channel: int | None = None, mono: bool = True) -> Recording:
    """Read a file, or raise a ``MosaicError`` that names it and the cause.

    ``channel`` picks one, from 1. Without ``mono``, several are kept, shaped (count, channels).
    """
    try:
        return decode(path, channel=channel, mono=mono)
    except MosaicError as error:
        raise MosaicError(f"{path}: {error}") from error


def decode(path: Path, *, channel: int | None = None, mono: bool = True) -> Recording:
    """``read_audio`` for callers that name the file themselves."""
    downmix: _Downmix = functools.partial(to_mono if mono else checked_samples, channel=channel)
    try:
        if path.exists() and not path.is_file():
            raise MosaicError("is a folder" if path.is_dir() else "is not a plain file")
        with path.open("rb", buffering=0) as file:
            head = file.read(HEAD_BYTES)
            if not head:
                raise MosaicError("is empty")
            with contextlib.suppress(_UnsupportedError):
                return _read_with_libsndfile(file, head, downmix)
        if recording := _read_with_ffmpeg(path, head, downmix):
            return recording
    except OSError as error:
        raise MosaicError(describe(error)) from error
    if is_score(path) or is_midi_data(head):
        raise MosaicError("is a score, not a recording; `mosaic sing` sings a score")
    raise MosaicError("is not audio, or is damaged")


def stated_duration_s(path: Path) -> float | None:
    """The length that the header gives, 0 if it gives none, and None if libsndfile finds no header.

    Decodes nothing.
    """
    if not os.path.isfile(path):
        return None
    try:
        with path.open("rb") as file, _open_by_descriptor(file) as sound:
            is_known = sound.frames < MOST_SAMPLES and sound.format != "MP3"
            return sound.frames / sound.samplerate if is_known else 0.0
    except (OSError, soundfile.SoundFileError):
        return None


def _read_with_ffmpeg(path: Path, head: bytes, downmix: _Downmix) -> Recording | None:
    """If ffmpeg is missing, the user is told so only for a file that it could have read."""
    needs_ffmpeg = ffmpeg.is_needed_for(path, head) or head.startswith(FLAC_AND_OGG_SIGNATURES)
    if not needs_ffmpeg and not ffmpeg.is_installed():
        return None
    track = ffmpeg.decode(path, head)
    if not track:
        return None
    return Recording(downmix(track.samples, track.rate), track.rate, note=track.note)


def _read_with_libsndfile(file: BinaryIO, head: bytes, downmix: _Downmix) -> Recording:
    if head.startswith(b"OggS"):
        return _read_streams(ogg.streams(_compressed_bytes(file, 0)) or [], downmix)
    patches = header_patches(file)
    stamp = chunks.broadcast_stamp(file)
    if streams := _mpeg_streams(file, head):
        # Only the duration is known yet, so it is checked at the most lenient rate.
        check_size(round(streams.duration_s * LOWEST_RATE_HZ), LOWEST_RATE_HZ, 1)
        joined = _read_streams(streams.parts, downmix)
        note = _MID_FRAME_NOTE if streams.ends_in_mid_frame else ""
        return Recording(joined.samples, joined.rate, stamp=stamp, note=note)
    with _open_patched(file, patches) as sound:
        samples = _read_all(sound, is_count_exact=sound.format == "FLAC")
        return Recording(downmix(samples, sound.samplerate), sound.samplerate, sound.subtype, stamp)


def _mpeg_streams(file: BinaryIO, head: bytes) -> mpeg.MpegStreams | None:
    offset = wrapped_mp3_offset(file)
    if offset is not None:
        return mpeg.streams(_compressed_bytes(file, offset))
    if mpeg.begins_as_mpeg(head) and not _is_other_format(file):
        return mpeg.streams(_compressed_bytes(file, 0))
    return None


def _open_patched(file: BinaryIO, patches: Patches) -> soundfile.SoundFile:
    try:
        return _SequentialFile(PatchedFile(file, patches)) if patches else _open_by_descriptor(file)
    except soundfile.SoundFileError as error:
        raise _UnsupportedError from error


def _read_streams(streams: list[bytes], downmix: _Downmix) -> Recording:
    """The streams of one file, one after another, at the highest of their rates."""
    parts = list[Recording]()
    duration_s = 0.0
    for stream in streams:
        samples, rate = _read_stream(stream)
        duration_s += len(samples) / rate
        check_size(round(duration_s * rate), rate, samples.shape[1])
        if len(samples):
            parts.append(Recording(downmix(samples, rate), rate))
    if not parts:
        raise _UnsupportedError
    if len(parts) == 1:
        return parts[0]
    channel_shapes = {part.samples.shape[1:] for part in parts}
    if len(channel_shapes) > 1:
        parts = [Recording(to_mono(part.samples, part.rate), part.rate) for part in parts]
    highest_rate = max(part.rate for part in parts)
    resampled = (resample(part.samples, part.rate, highest_rate) for part in parts)
    return Recording(scratch.joined(resampled), highest_rate)


def _read_stream(stream: bytes) -> tuple[Floats, int]:
    try:
        sound = _SequentialFile(io.BytesIO(stream))
    except soundfile.SoundFileError as error:
        raise _UnsupportedError from error
    with sound:
        return _read_all(sound, is_count_exact=False), sound.samplerate


def _read_all(sound: soundfile.SoundFile, *, is_count_exact: bool) -> Floats:
    """Shaped (count, channels). A file that falls short of an exact count is truncated."""
    if sound.frames >= _UNSTATED_COUNT:
        raise _UnsupportedError
    check_size(sound.frames, sound.samplerate, sound.channels)
    piece_rows = scratch.MOST_HELD_BYTES // (SAMPLE_BYTES * sound.channels)

    def pieces() -> Iterator[Floats]:
        for start in range(0, max(sound.frames, 1), piece_rows):  # no sound is one empty piece
            row_count = min(piece_rows, sound.frames - start)
            yield sound.read(row_count, dtype="float32", always_2d=True)

    try:
        samples = scratch.joined(pieces())
    except soundfile.SoundFileError as error:
        if is_count_exact:
            raise TruncatedError from error
        raise _UnsupportedError from error
    if is_count_exact and len(samples) < sound.frames:
        raise TruncatedError
    return samples


def _compressed_bytes(file: BinaryIO, start: int) -> bytes:
    if file.seek(0, io.SEEK_END) > _MOST_COMPRESSED_BYTES:
        raise _UnsupportedError
    file.seek(start)
    return file.read()


def _is_other_format(file: BinaryIO) -> bool:
    """An ID3 tag may also stand before a FLAC, or any other file."""
    try:
        with _open_by_descriptor(file) as sound:
            return bool(sound.format != "MP3")
    except soundfile.SoundFileError:
        return False


def _open_by_descriptor(file: BinaryIO) -> soundfile.SoundFile:
    """Not by name, or soundfile would trust a ".raw" suffix over the header.

    libsndfile gets a descriptor of its own, because it closes even one that it fails to read.
    """
    os.lseek(file.fileno(), 0, os.SEEK_SET)
    return _SequentialFile(os.dup(file.fileno()))
