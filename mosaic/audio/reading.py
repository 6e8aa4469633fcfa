"""Reading a recording, by what is in the file and not by its name."""

import io
import os
import shutil
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile

from mosaic.audio import chunks, ffmpeg
from mosaic.audio.channels import to_mono
from mosaic.audio.limits import MOST_SAMPLES, check_size
from mosaic.errors import MosaicError, describe
from mosaic.system.arrays import Floats

_CUT_SHORT = "is truncated or damaged: the sound ends before its header says"
_UNSTATED_COUNT = 1 << 62
_MP3_SLACK_SAMPLES = 4 * 1152  # encoder delay and padding


@dataclass(frozen=True)
class Recording:
    """Mono float32 samples, and what an output should inherit from their file."""

    samples: Floats
    rate: int
    subtype: str | None = None  # libsndfile's name for the sample format
    stamp: bytes | None = None  # the body of a Broadcast WAV's bext chunk


def read_audio(path: Path, *, channel: int | None = None) -> Recording:
    """Read a file as mono, or raise a ``MosaicError`` that names it and the cause."""
    try:
        return decode(path, channel=channel)
    except MosaicError as error:
        raise MosaicError(f"{path}: {error}") from error


def decode(path: Path, *, channel: int | None = None) -> Recording:
    """``read_audio`` for callers that name the file themselves."""
    try:
        if path.exists() and not path.is_file():
            raise MosaicError("is a folder" if path.is_dir() else "is not a plain file")
        with path.open("rb", buffering=0) as file:
            if not (head := file.read(4096)):
                raise MosaicError("is empty")
            if recording := _with_libsndfile(file, head, channel):
                return recording
        if ffmpeg.is_installed() or ffmpeg.is_needed_for(path, head):
            with tempfile.TemporaryDirectory() as scratch:
                if ffmpeg.decode_to_wav(path, wav := Path(scratch) / "decoded.wav"):
                    with wav.open("rb", buffering=0) as file:
                        if recording := _with_libsndfile(file, b"", channel):
                            return replace(recording, subtype=None)
    except OSError as error:
        raise MosaicError(describe(error)) from error
    raise MosaicError("is not audio, or is damaged")


def stated_duration_s(path: Path) -> float:
    """The length that the header gives, or 0 if it gives none. Decodes nothing."""
    if not os.path.isfile(path):
        return 0.0
    try:
        with path.open("rb") as file, _by_descriptor(file) as sound:
            return sound.frames / sound.samplerate if sound.frames < MOST_SAMPLES else 0.0
    except (OSError, soundfile.SoundFileError):
        return 0.0


def _with_libsndfile(file: BinaryIO, head: bytes, channel: int | None) -> Recording | None:
    """The recording, or None if libsndfile does not know the format."""
    stamp, cut_short = chunks.broadcast_stamp(file), chunks.is_cut_short(file)
    try:
        sound = _open(file)
    except soundfile.SoundFileError:
        return None
    with sound:
        if sound.frames >= _UNSTATED_COUNT and sound.format == "FLAC" and ffmpeg.is_installed():
            return None  # a streamed FLAC, which libsndfile cannot read to its end
        if sound.frames >= _UNSTATED_COUNT:
            raise MosaicError("is truncated, or its header gives no length; export it again")
        check_size(sound.frames, sound.samplerate, sound.channels)
        try:
            samples = sound.read(sound.frames, dtype="float32", always_2d=True)
        except soundfile.SoundFileError as error:
            raise MosaicError(_CUT_SHORT) from error
        if cut_short or _ended_early(sound, len(samples), head):
            raise MosaicError(_CUT_SHORT)
        mono = to_mono(np.asarray(samples), sound.samplerate, channel=channel)
        return Recording(mono, sound.samplerate, sound.subtype, stamp)


def _open(file: BinaryIO) -> soundfile.SoundFile:
    sound = chunks.sound_chunk(file)
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    if sound and sound.name == b"data" and sound.size == 0 and size < chunks.UNKNOWN_SIZE:
        # A recorder that never came back to write the length: the rest of the file is sound.
        with tempfile.TemporaryFile() as mended:
            shutil.copyfileobj(file, mended)
            mended.seek(sound.start - 4)
            mended.write((size - sound.start).to_bytes(4, "little"))
            return _by_descriptor(mended)
    return _by_descriptor(file)


def _by_descriptor(file: BinaryIO) -> soundfile.SoundFile:
    """Not by name, or soundfile would trust a ".raw" suffix over the header.

    libsndfile gets a descriptor of its own, because it closes even one that it fails to read.
    """
    file.flush()
    os.lseek(file.fileno(), 0, os.SEEK_SET)
    return soundfile.SoundFile(os.dup(file.fileno()))


def _ended_early(sound: soundfile.SoundFile, count: int, head: bytes) -> bool:
    if sound.format == "MP3":  # without a Xing or Info frame the stated length is a guess
        counted = b"Xing" in head or b"Info" in head
        return counted and count < sound.frames - _MP3_SLACK_SAMPLES
    return count < sound.frames or "lacks an end-of-stream" in sound.extra_info
