"""Writing audio in the format that the file's name asks for."""

from pathlib import Path

import numpy as np
import soundfile

from mosaic.audio.chunks import clear_peak_time_stamp, with_stamp
from mosaic.audio.formats import OUTPUT_FORMATS
from mosaic.audio.ogg import with_repeatable_serial
from mosaic.audio.reading import Recording
from mosaic.audio.resampling import resample
from mosaic.errors import MosaicError
from mosaic.system import scratch
from mosaic.system.files import whole_file
from mosaic.system.threads import blocks

FULL_SCALE_16_BIT = 32768

_LOSSY_SUBTYPES = {"ogg": "VORBIS", "opus": "OPUS", "mp3": "MPEG_LAYER_III"}
_SUPPORTED_RATES_HZ = {  # the other formats hold any rate
    "opus": (8000, 12000, 16000, 24000, 48000),
    "mp3": (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000),
    "ogg": range(8000, 192001),
}
_FALLBACK_RATE_HZ = 48000  # every format holds it
_EIGHT_BIT_SUBTYPES = ("PCM_U8", "PCM_S8")  # a container may have only one of the two
_LINEAR_SUBTYPES = (*_EIGHT_BIT_SUBTYPES, "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")
_FULL_SCALE_8_BIT = 128
_WRITE_SAMPLES = 1 << 15  # libsndfile can crash on one large Ogg write
_LARGEST_RIFF_SAMPLES = 500_000_000  # beyond this a WAV of doubles outgrows its 32-bit sizes


def format_of(path: Path) -> str:
    """The key of ``OUTPUT_FORMATS`` that the suffix names."""
    name = path.suffix.lower().removeprefix(".")
    if name not in OUTPUT_FORMATS:
        suffixes = ", ".join(f".{known}" for known in OUTPUT_FORMATS)
        raise MosaicError(f"{path}: the name must end in one of {suffixes}")
    return name


def rate_for(name: str, rate: int) -> int:
    """``rate``, or 48 kHz where the format cannot hold it."""
    if name in _SUPPORTED_RATES_HZ and rate not in _SUPPORTED_RATES_HZ[name]:
        return _FALLBACK_RATE_HZ
    return rate


def write_audio(path: Path, recording: Recording, *, overwrite: bool = False) -> None:
    """Write samples shaped (count,) or (count, channels), whole or not at all."""
    pieces = file_bytes(path, recording)
    with whole_file(path, overwrite=overwrite) as file:
        file.writelines(scratch.releasing_pages(pieces))


def file_bytes(path: Path, recording: Recording) -> list[bytes | memoryview]:
    """The pieces of the file that ``path`` would be. Equal recordings give equal bytes."""
    name = format_of(path)
    rate = rate_for(name, recording.rate)
    try:
        encoded = encode(recording, name, rate)
    except soundfile.SoundFileError as error:
        raise MosaicError(f"{path}: cannot be written as {name} at {rate} Hz") from error
    if OUTPUT_FORMATS[name] == "OGG":
        return [with_repeatable_serial(bytes(encoded))]
    parts = with_stamp(encoded, recording.stamp if name == "wav" else None)
    return [part[span] for part in parts for span in blocks(len(part), scratch.PIECE_BYTES)]


def encode(recording: Recording, name: str, rate: int) -> memoryview:
    """The bytes of a file at ``rate``, in the format that ``name`` has in ``OUTPUT_FORMATS``.

    They are not written straight to the output, since libsndfile hides a full disk.
    """
    count = max(1, round(len(recording.samples) * rate / recording.rate))
    samples = resample(recording.samples, recording.rate, rate, count=count)
    channels = samples.size // count
    container = OUTPUT_FORMATS[name]
    if container == "WAV" and samples.size > _LARGEST_RIFF_SAMPLES:
        container = "RF64"
    subtype = _LOSSY_SUBTYPES.get(name) or _linear_subtype(container, recording.subtype)
    expected_bytes = 0 if name in _LOSSY_SUBTYPES else samples.nbytes  # lossy files fit in memory
    file = scratch.new_file(expected_bytes)
    with soundfile.SoundFile(file, "w", rate, channels, subtype, format=container) as sound:
        for piece in scratch.pieces(samples):
            for span in blocks(len(piece), _WRITE_SAMPLES):
                sound.write(_quantised(piece[span], subtype))
    if name == "wav":
        clear_peak_time_stamp(file)
    return scratch.contents(file)


def _linear_subtype(container: str, wanted: str | None) -> str:
    """The ``wanted`` bit depth if the container has it, or else 24 bits."""
    candidates = _EIGHT_BIT_SUBTYPES if wanted in _EIGHT_BIT_SUBTYPES else (wanted,)
    for subtype in candidates:
        if subtype in _LINEAR_SUBTYPES and soundfile.check_format(container, subtype):
            return subtype
    return "PCM_24"


def _quantised(samples: np.ndarray, subtype: str) -> np.ndarray:
    """To the nearest step: libsndfile rounds down, which turns near-silence into a buzz."""
    if subtype == "PCM_16":  # as integers, which it takes four times faster
        steps = np.rint(samples * FULL_SCALE_16_BIT)
        return steps.clip(-FULL_SCALE_16_BIT, FULL_SCALE_16_BIT - 1).astype(np.int16)
    if subtype in _EIGHT_BIT_SUBTYPES:
        return np.round(samples * _FULL_SCALE_8_BIT) / _FULL_SCALE_8_BIT
    return samples
