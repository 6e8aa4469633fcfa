"""Decoding, through ffmpeg, the formats that libsndfile lacks. It writes to a pipe."""

import json
import re
import shutil
import struct
import subprocess
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from mosaic.audio.chunks import FORM_SIZE, FORM_TYPE
from mosaic.audio.limits import LONGEST_FILE_S, MOST_SAMPLES, SAMPLE_BYTES, check_size
from mosaic.errors import MosaicError, TruncatedError
from mosaic.system import scratch
from mosaic.system.arrays import Floats, float32
from mosaic.system.json_values import JsonObject

SUFFIXES = frozenset({".m4a", ".mp4", ".aac", ".mov", ".wma", ".webm", ".mka", ".wv", ".ape"})

# No playlist formats: they would let a file name other files, or addresses, to read.
_CONTAINERS = (
    "mov,aac,asf,matroska,wv,ape,caf,ogg,flac,wav,w64,aiff,mp3,amr,ac3,avi,mpegts,mpeg,flv"
)
_SIGNATURES = (
    rb"....(ftyp(?!hei|avi[fs]|m[is]f1|crx)|moov|mdat|wide)",  # MP4 and MOV, but no still picture
    rb"\x1aE\xdf\xa3",  # Matroska and WebM
    rb"RIFF....AVI ",
    rb"FLV\x01",
    rb"0&\xb2u",  # ASF, which holds WMA
    rb"\0\0\x01\xba",  # MPEG program stream
    rb"wvpk",  # WavPack
    rb"MAC ",  # Monkey's Audio
    rb"#!AMR",
    rb"\x0bw",  # AC-3
    rb"\xff[\xf0\xf1\xf8\xf9]",  # AAC in ADTS
    rb"(G.{187}){4}",  # MPEG transport stream: a sync byte starts each packet
    rb"(....G.{187}){4}",  # the same with time codes, as in M2TS
)
_ANY_SIGNATURE = re.compile(b"|".join(_SIGNATURES), re.DOTALL)
_TRUNCATION_ERROR = re.compile(r"ended prematurely|partial file|moov atom not found|truncat", re.I)
# For these, ffprobe's duration may be no more than an estimate.
_ESTIMATED_CONTAINERS = ("aac", "ac3", "amr", "mp3", "mpeg", "mpegts", "asf", "ogg", "wav")

# An encoder pads to whole frames, and two of AAC's last 0.13 s at 16 kHz. More than this is sound.
_MOST_PADDING_S = 0.2
# Stated lengths are rough, so a file is called truncated only if it lacks more than both of these.
_MOST_MISSING_S = 2 * _MOST_PADDING_S
_MOST_MISSING_SHARE = 0.02
_SILENT_PEAK = 1e-4  # -80 dBFS, which is above 16-bit dither
# ffmpeg stops just past the limits, so that a file which passes one is refused and not cut.
_MOST_OUTPUT_BYTES = SAMPLE_BYTES * MOST_SAMPLES + (1 << 20)
_LONGEST_OUTPUT_S = LONGEST_FILE_S + 1

_PLACEHOLDER_RIFF_SIZE = 1 << 31  # from here up, the writer did not know the size
_ITUNSMPB_SAMPLE_COUNT = 3  # among the tag's words, after a zero, the delay and the padding
_AU_HEADER = struct.Struct(">6I")  # magic, data offset, data size, encoding, rate, channels


class DecodedTrack(NamedTuple):
    samples: Floats  # (count, channels)
    rate: int
    note: str = ""  # what a user should know of which track it is


class _Track(NamedTuple):
    number: int  # among the sound tracks, from 0
    rate: int = 0
    channels: int = 0
    first_sample: int | None = None  # the picture's first moment, on this track's clock
    stated_s: float | None = None  # its end, from the output's start
    is_end_exact: bool = False  # then what is decoded past that end is padding


def is_needed_for(path: Path, head: bytes) -> bool:
    """Whether a file looks like one of ffmpeg's."""
    return path.suffix.lower() in SUFFIXES or bool(_ANY_SIGNATURE.match(head))


def is_installed() -> bool:
    return shutil.which("ffmpeg") is not None


def decode(path: Path, head: bytes) -> DecodedTrack | None:
    """The first track that has sound, in step with any picture; None if the file is no media."""
    if not is_installed():
        raise MosaicError(
            "this format needs ffmpeg; install it, or export the file as WAV or FLAC first"
        )
    if _is_truncated_avi(path, head):
        raise TruncatedError
    tracks = _probed_tracks(path) if shutil.which("ffprobe") else [_Track(0)]
    decoded = None
    for track in tracks:
        decoded = _decode_track(path, track)
        if decoded and scratch.peak(decoded.samples) > _SILENT_PEAK:
            return decoded._replace(note=_choice_note(track, tracks))
    return decoded


def _is_truncated_avi(path: Path, head: bytes) -> bool:
    """ffmpeg decodes a truncated AVI to its end and reports nothing."""
    if head[FORM_TYPE] != b"AVI ":
        return False
    stated_bytes = int.from_bytes(head[FORM_SIZE], "little")
    return path.stat().st_size < stated_bytes < _PLACEHOLDER_RIFF_SIZE


def _choice_note(chosen: _Track, tracks: list[_Track]) -> str:
    if len(tracks) == 1:
        return ""
    note = f"has {len(tracks)} sound tracks; track {chosen.number + 1} is used"
    return note if chosen is tracks[0] else f"{note}, since it is the first with sound"


def _run(
    program: str,
    path: Path,
    options: Sequence[str],
    read: Callable[[IO[bytes]], Any] = lambda pipe: pipe.read(),
) -> subprocess.CompletedProcess[Any]:
    """The result's ``stdout`` is what ``read`` makes of the program's output."""
    guards = ("-v", "error", "-protocol_whitelist", "file", "-format_whitelist", _CONTAINERS)
    command = [program, *guards, "-i", f"file:{path.absolute()}", *options]
    process: Any = subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    )
    # Both pipes are read at once, or a full one would stall the program.
    with ThreadPoolExecutor(1) as error_reader, process:
        error_bytes = error_reader.submit(process.stderr.read)
        try:
            output = read(process.stdout)
        except BaseException:
            process.kill()
            raise
        errors = error_bytes.result().decode(errors="replace")
    errors = errors.replace(str(path.absolute()), "")  # the file's name may hold the words below
    if "No space left" in errors:
        raise MosaicError("cannot be decoded: no space left on device")
    if _TRUNCATION_ERROR.search(errors):
        raise TruncatedError
    return subprocess.CompletedProcess(command, process.returncode, output)


def _probed_tracks(path: Path) -> list[_Track]:
    """The sound tracks, the default one first. If that is too long, it is refused here."""
    result = _run("ffprobe", path, ["-of", "json", "-show_streams", "-show_format"])
    if result.returncode:
        return []
    probe = json.loads(result.stdout.decode(errors="replace"))
    sounds = [stream for stream in probe["streams"] if stream.get("codec_type") == "audio"]
    picture = next(filter(_is_moving_picture, probe["streams"]), None)
    if not sounds:
        raise MosaicError("has no sound track")
    container = probe["format"]
    tracks = [_track(number, sound, picture, container) for number, sound in enumerate(sounds)]
    tracks.sort(key=lambda track: not sounds[track.number]["disposition"]["default"])
    first = tracks[0]
    if first.rate:
        duration_s = first.stated_s or _scanned_duration_s(path, first)
        check_size(round(duration_s * first.rate), first.rate, first.channels)
    return tracks


def _is_moving_picture(stream: JsonObject) -> bool:
    return stream.get("codec_type") == "video" and not stream["disposition"]["attached_pic"]


def _track(
    number: int, sound: JsonObject, picture: JsonObject | None, container: JsonObject
) -> _Track:
    rate = int(sound.get("sample_rate", 0))
    format_name = container["format_name"].split(",")[0]
    output_start_s = _start_s(picture or sound)

    first_sample = None
    if picture:
        # ffmpeg's clock starts with the file, but in an MPEG stream with the track that it decodes.
        clock_start_s = _start_s(sound if format_name.startswith("mpeg") else container)
        first_sample = round((output_start_s - clock_start_s) * rate)

    stated_s = None
    is_mov = format_name == "mov"  # MP4 and m4a too
    has_true_duration = format_name not in _ESTIMATED_CONTAINERS and "duration" in container
    if is_mov and "duration" in sound:
        stated_s = float(sound["duration"]) + _start_s(sound) - output_start_s
        sample_count = _gapless_sample_count(container)
        if sample_count is not None and rate and not picture:
            stated_s = sample_count / rate
    elif has_true_duration and container["nb_streams"] == 1:
        stated_s = float(container["duration"]) - max(output_start_s, 0)
    return _Track(number, rate, sound.get("channels", 0), first_sample, stated_s, is_mov)


def _start_s(stream_or_container: JsonObject) -> float:
    return float(stream_or_container.get("start_time", 0))


def _gapless_sample_count(container: JsonObject) -> int | None:
    """Apple's encoders keep the true count in a tag."""
    words = container.get("tags", {}).get("iTunSMPB", "").split()
    if len(words) <= _ITUNSMPB_SAMPLE_COUNT:
        return None
    count = words[_ITUNSMPB_SAMPLE_COUNT]
    return int(count, 16) if re.fullmatch("[0-9A-Fa-f]+", count) else None


def _scanned_duration_s(path: Path, track: _Track) -> float:
    """The time of the last packet, which is found far sooner than the sound is decoded."""
    options = ["-map", f"0:a:{track.number}", "-c", "copy", "-t", str(_LONGEST_OUTPUT_S)]
    options += ["-progress", "pipe:1", "-f", "null", "-"]
    progress = _run("ffmpeg", path, options).stdout
    times_us = map(int, re.findall(rb"out_time_us=(\d+)", progress))
    return max(times_us, default=0) / 1e6


def _decode_track(path: Path, track: _Track) -> DecodedTrack | None:
    resampler = "aresample=async=1"  # gaps in the time stamps become silence
    if track.first_sample is not None:
        resampler += f":first_pts={track.first_sample}"
    options = ["-xerror", "-map", f"0:a:{track.number}", "-map_metadata", "-1", "-af", resampler]
    options += ["-t", str(_LONGEST_OUTPUT_S), "-fs", str(_MOST_OUTPUT_BYTES)]
    options += ["-c:a", "pcm_f32be", "-f", "au", "pipe:1"]  # AU's header needs no length
    result = _run("ffmpeg", path, options, read=_read_au)
    if result.stdout is None:
        return None
    if result.returncode:
        raise TruncatedError
    samples, rate = result.stdout
    check_size(len(samples), rate, samples.shape[1])
    return DecodedTrack(_without_padding(samples, rate, track), rate)


def _without_padding(samples: Floats, rate: int, track: _Track) -> Floats:
    """Raises ``TruncatedError`` if they fall well short of the track's stated end."""
    if not track.stated_s:
        return samples
    excess_s = len(samples) / rate - track.stated_s
    if -excess_s > max(_MOST_MISSING_S, _MOST_MISSING_SHARE * track.stated_s):
        raise TruncatedError
    if track.is_end_exact and excess_s < _MOST_PADDING_S:
        return samples[: round(track.stated_s * rate)]
    return samples


def _read_au(pipe: IO[bytes]) -> tuple[Floats, int] | None:
    """The samples and their rate, or None if there is not even a header."""
    header = pipe.read(_AU_HEADER.size)
    if len(header) < _AU_HEADER.size:
        return None
    _, data_offset, _, _, rate, channels = _AU_HEADER.unpack(header)
    pipe.read(data_offset - _AU_HEADER.size)
    row_bytes = SAMPLE_BYTES * channels

    def pieces() -> Iterator[Floats]:
        yield np.zeros((0, channels), np.float32)  # gives the shape even if no sound follows
        piece_bytes = scratch.PIECE_BYTES // row_bytes * row_bytes
        while data := pipe.read(piece_bytes):
            row_count = len(data) // row_bytes
            yield float32(np.frombuffer(data, ">f4", row_count * channels)).reshape(-1, channels)

    return scratch.joined(pieces()), rate
