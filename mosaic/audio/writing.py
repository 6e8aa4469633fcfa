"""Writing audio in the format that the file's name asks for."""

from pathlib import Path

import numpy as np
import soundfile

from mosaic.audio.chunks import clear_clock, with_stamp
from mosaic.audio.formats import OUTPUT_FORMATS
from mosaic.audio.ogg import with_own_serial
from mosaic.audio.reading import Recording
from mosaic.audio.resampling import resample
from mosaic.errors import MosaicError
from mosaic.system import scratch
from mosaic.system.files import whole_file
from mosaic.system.threads import blocks

_LOSSY = {"ogg": "VORBIS", "opus": "OPUS", "mp3": "MPEG_LAYER_III"}
_RATES = {
    "opus": (8000, 12000, 16000, 24000, 48000),
    "mp3": (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000),
    "ogg": range(8000, 192001),
}
_DEPTHS = ("PCM_U8", "PCM_S8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")
_WRITE_SAMPLES = 1 << 15  # libsndfile can crash on one large Ogg write
_LARGEST_RIFF_SAMPLES = 500_000_000  # beyond this a WAV of doubles outgrows its 32-bit sizes


def format_of(path: Path) -> str:
    """The key of ``OUTPUT_FORMATS`` that the suffix names."""
    name = path.suffix.lower().removeprefix(".")
    if name not in OUTPUT_FORMATS:
        known = ", ".join(f".{known}" for known in OUTPUT_FORMATS)
        raise MosaicError(f"{path}: the name must end in one of {known}")
    return name


def rate_for(name: str, rate: int) -> int:
    """``rate``, or 48 kHz where the format cannot hold it."""
    return rate if rate in _RATES.get(name, (rate,)) else 48000


def write_audio(path: Path, recording: Recording, *, overwrite: bool = False) -> None:
    """Write samples shaped (count,) or (count, channels), whole or not at all."""
    pieces = file_bytes(path, recording)
    with whole_file(path, overwrite=overwrite) as file:
        file.writelines(scratch.swept(pieces))


def file_bytes(path: Path, recording: Recording) -> list[bytes | memoryview]:
    """The pieces of the file that ``path`` would be. Equal recordings give equal bytes."""
    name = format_of(path)
    rate = rate_for(name, recording.rate)
    try:
        encoded = encode(recording, name, rate)
    except soundfile.SoundFileError as error:
        raise MosaicError(f"{path}: cannot be written as {name} at {rate} Hz") from error
    if OUTPUT_FORMATS[name] == "OGG":
        return [with_own_serial(bytes(encoded))]
    parts = with_stamp(encoded, recording.stamp if name == "wav" else None)
    return [part[span] for part in parts for span in blocks(len(part), scratch.PIECE_BYTES)]


def encode(recording: Recording, name: str, rate: int) -> memoryview:
    """The bytes of a file. They are not made in its place, since libsndfile hides a full disk."""
    count = max(1, round(len(recording.samples) * rate / recording.rate))
    samples = resample(recording.samples, recording.rate, rate, count=count)
    channels = samples.size // count
    container = OUTPUT_FORMATS[name]
    if container == "WAV" and samples.size > _LARGEST_RIFF_SAMPLES:
        container = "RF64"
    subtype = _LOSSY.get(name) or _depth(container, recording.subtype)
    file = scratch.new_file(0 if name in _LOSSY else samples.nbytes)
    with soundfile.SoundFile(file, "w", rate, channels, subtype, None, container) as out:
        for piece in scratch.pieces(samples):
            for span in blocks(len(piece), _WRITE_SAMPLES):
                out.write(_rounded(piece[span], subtype))
    if name == "wav":
        clear_clock(file)
    return scratch.contents(file)


def _depth(container: str, subtype: str | None) -> str:
    same = ("PCM_U8", "PCM_S8") if subtype in ("PCM_U8", "PCM_S8") else (subtype,)
    kept = (each for each in same if each in _DEPTHS and soundfile.check_format(container, each))
    return next(kept, None) or "PCM_24"


def _rounded(samples: np.ndarray, subtype: str) -> np.ndarray:
    """On the format's steps: libsndfile rounds down, which turns near-silence into a buzz."""
    if subtype == "PCM_16":  # and it takes integers four times faster
        return np.rint(samples * 32768).clip(-32768, 32767).astype(np.int16)
    return np.round(samples * 128) / 128 if subtype in ("PCM_U8", "PCM_S8") else samples
