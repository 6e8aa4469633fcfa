"""Reading a recording, by what is in the file and not by its name.

No stated length is trusted: the sound is decoded to its true end, and a file is called truncated
only where its container shows that something is missing.
"""

import functools
import io
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import soundfile

from mosaic.audio import chunks, ffmpeg, mpeg, ogg
from mosaic.audio.channels import checked, to_mono
from mosaic.audio.limits import MOST_SAMPLES, check_size
from mosaic.audio.mending import Mended, mends_for, mp3_inside
from mosaic.audio.resampling import resample
from mosaic.errors import MosaicError, TruncatedError, describe
from mosaic.system import scratch
from mosaic.system.arrays import Floats
from mosaic.system.score_files import is_midi_data, is_score

HEAD_BYTES = 8192

_Fold = Callable[[Floats, int], Floats]  # from a table of channels and its rate to what is kept

_UNSTATED_COUNT = 1 << 62
_MOST_COMPRESSED_BYTES = 1 << 30
_MID_FRAME = "ends in the middle of an MP3 frame, so it may have been cut short"


@dataclass(frozen=True)
class Recording:
    """Float32 samples, mono as a rule, and what an output should inherit from their file."""

    samples: Floats
    rate: int
    subtype: str | None = None  # libsndfile's name for the sample format
    stamp: bytes | None = None  # the body of a Broadcast WAV's bext chunk
    note: str = ""  # what a user should know of how it was read


class _UnreadError(Exception):
    """libsndfile cannot read this, though nothing shows that it is damaged."""


class _Sound(soundfile.SoundFile):  # type: ignore[misc]
    def seekable(self) -> bool:
        """Or soundfile would seek after each piece that it reads, which upsets the MP3 decoder."""
        return False


def read_audio(path: Path, *, channel: int | None = None, mono: bool = True) -> Recording:
    """Read a file, or raise a ``MosaicError`` that names it and the cause."""
    try:
        return decode(path, channel=channel, mono=mono)
    except MosaicError as error:
        raise MosaicError(f"{path}: {error}") from error


def decode(path: Path, *, channel: int | None = None, mono: bool = True) -> Recording:
    """``read_audio`` for callers that name the file themselves."""
    fold: _Fold = functools.partial(to_mono if mono else checked, channel=channel)
    try:
        if path.exists() and not path.is_file():
            raise MosaicError("is a folder" if path.is_dir() else "is not a plain file")
        with path.open("rb", buffering=0) as file:
            if not (head := file.read(HEAD_BYTES)):
                raise MosaicError("is empty")
            try:
                return _with_libsndfile(file, head, fold)
            except _UnreadError:
                needs_ffmpeg = ffmpeg.is_needed_for(path, head) or head[:4] in (b"fLaC", b"OggS")
        if (ffmpeg.is_installed() or needs_ffmpeg) and (found := ffmpeg.decode(path, head)):
            return Recording(fold(found.table, found.rate), found.rate, note=found.note)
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
        with path.open("rb") as file, _by_descriptor(file) as sound:
            is_known = sound.frames < MOST_SAMPLES and sound.format != "MP3"
            return sound.frames / sound.samplerate if is_known else 0.0
    except (OSError, soundfile.SoundFileError):
        return None


def _with_libsndfile(file: BinaryIO, head: bytes, fold: _Fold) -> Recording:
    mends, stamp, mp3_at = mends_for(file), chunks.broadcast_stamp(file), mp3_inside(file)
    if head.startswith(b"OggS"):
        return _joined(ogg.streams(_compressed(file, 0)) or [], fold)
    is_mpeg = mp3_at is not None or (mpeg.begins_as_mpeg(head) and not _is_other_format(file))
    if is_mpeg and (found := mpeg.streams(_compressed(file, mp3_at or 0))):
        check_size(round(found.seconds * 8000), 8000, 1)
        whole = _joined(found.parts, fold)
        return Recording(
            whole.samples, whole.rate, None, stamp, _MID_FRAME * found.ends_in_mid_frame
        )
    try:
        sound = _Sound(Mended(file, mends)) if mends else _by_descriptor(file)
    except soundfile.SoundFileError as error:
        raise _UnreadError from error
    with sound:
        table = _read_all(sound, counted=sound.format == "FLAC")
        return Recording(fold(table, sound.samplerate), sound.samplerate, sound.subtype, stamp)


def _joined(parts: list[bytes], fold: _Fold) -> Recording:
    """The streams of one file, one after another, at the highest of their rates."""
    pieces, seconds = [], 0.0
    for part in parts:
        try:
            sound = _Sound(io.BytesIO(part))
        except soundfile.SoundFileError as error:
            raise _UnreadError from error
        with sound:
            table, rate = _read_all(sound, counted=False), sound.samplerate
        seconds += len(table) / rate
        check_size(round(seconds * rate), rate, table.shape[1])
        if len(table):
            pieces.append((fold(table, rate), rate))
    if not pieces:
        raise _UnreadError
    rate = max(rate for _, rate in pieces)
    if len({samples.shape[1:] for samples, _ in pieces}) > 1:
        pieces = [(to_mono(samples, own), own) for samples, own in pieces]
    if len(pieces) == 1:
        return Recording(*pieces[0])
    return Recording(scratch.joined(resample(each, own, rate) for each, own in pieces), rate)


def _read_all(sound: soundfile.SoundFile, *, counted: bool) -> Floats:
    """Every sample. ``counted`` says that the stated length was counted by the encoder."""
    if sound.frames >= _UNSTATED_COUNT:
        raise _UnreadError
    check_size(sound.frames, sound.samplerate, sound.channels)
    step = scratch.MOST_HELD_BYTES // (4 * sound.channels)

    def pieces() -> Iterator[Floats]:
        for start in range(0, sound.frames or 1, step):
            yield sound.read(min(step, sound.frames - start), dtype="float32", always_2d=True)

    try:
        table = scratch.joined(pieces())
    except soundfile.SoundFileError as error:
        raise TruncatedError if counted else _UnreadError from error
    if counted and len(table) < sound.frames:
        raise TruncatedError
    return table


def _compressed(file: BinaryIO, start: int) -> bytes:
    if file.seek(0, io.SEEK_END) > _MOST_COMPRESSED_BYTES:
        raise _UnreadError
    file.seek(start)
    return file.read()


def _is_other_format(file: BinaryIO) -> bool:
    """An ID3 tag may also stand before a FLAC, or any other file."""
    try:
        with _by_descriptor(file) as sound:
            return bool(sound.format != "MP3")
    except soundfile.SoundFileError:
        return False


def _by_descriptor(file: BinaryIO) -> soundfile.SoundFile:
    """Not by name, or soundfile would trust a ".raw" suffix over the header.

    libsndfile gets a descriptor of its own, because it closes even one that it fails to read.
    """
    os.lseek(file.fileno(), 0, os.SEEK_SET)
    return _Sound(os.dup(file.fileno()))
