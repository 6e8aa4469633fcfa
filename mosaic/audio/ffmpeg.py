"""Decoding, through ffmpeg, the formats that libsndfile lacks. It writes to a pipe."""

import json
import re
import shutil
import struct
import subprocess
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from mosaic.audio.limits import LONGEST_FILE_S, MOST_SAMPLES, check_size
from mosaic.errors import MosaicError, TruncatedError
from mosaic.system import scratch
from mosaic.system.arrays import Floats, float32

SUFFIXES = frozenset({".m4a", ".mp4", ".aac", ".mov", ".wma", ".webm", ".mka", ".wv", ".ape"})

# No playlist formats: they would let a file name other files, or addresses, to read.
_CONTAINERS = (
    "mov,aac,asf,matroska,wv,ape,caf,ogg,flac,wav,w64,aiff,mp3,amr,ac3,avi,mpegts,mpeg,flv"
)
_BEGINNINGS = re.compile(
    rb"....(ftyp(?!hei|avi[fs]|m[is]f1|crx)|moov|mdat|wide)|\x1aE\xdf\xa3|RIFF....AVI |FLV\x01"
    rb"|0&\xb2u|\0\0\x01\xba|wvpk|MAC |#!AMR|\x0bw|\xff[\xf0\xf1\xf8\xf9]"
    rb"|(G.{187}){4}|(....G.{187}){4}",
    re.DOTALL,
)
_CUT_SHORT = re.compile(r"ended prematurely|partial file|moov atom not found|truncat", re.I)
_GUESSED_LENGTH = ("aac", "ac3", "amr", "mp3", "mpeg", "mpegts", "asf", "ogg", "wav")
_MOST_PADDING_S = 0.2
_SILENT_PEAK = 1e-4
_AU_HEAD = struct.Struct(">6I")


class Decoded(NamedTuple):
    table: Floats  # (count, channels)
    rate: int
    note: str = ""


class _Track(NamedTuple):
    number: int  # among the sound tracks, from 0
    rate: int = 0
    channels: int = 0
    first_sample: int | None = None  # the picture's first moment, on this track's clock
    stated_s: float | None = None  # its end, from the output's start
    exact: bool = False  # what is decoded past that end is padding


def is_needed_for(path: Path, head: bytes) -> bool:
    """Whether a file looks like one of ffmpeg's."""
    return path.suffix.lower() in SUFFIXES or bool(_BEGINNINGS.match(head))


def is_installed() -> bool:
    return shutil.which("ffmpeg") is not None


def decode(path: Path, head: bytes) -> Decoded | None:
    """The first track that has sound, in step with any picture; None if the file is no media."""
    if not is_installed():
        raise MosaicError(
            "this format needs ffmpeg; install it, or export the file as WAV or FLAC first"
        )
    # ffmpeg plays a cut AVI to its end without a word.
    if (
        head[8:12] == b"AVI "
        and path.stat().st_size < int.from_bytes(head[4:8], "little") < 1 << 31
    ):
        raise TruncatedError
    tracks = _tracks(path) if shutil.which("ffprobe") else [_Track(0)]
    found = None
    for track in tracks:
        found = _decode_track(path, track)
        if found and scratch.peak(found.table) > _SILENT_PEAK:
            note = f"has {len(tracks)} sound tracks; track {track.number + 1} is used"
            silent = ", since it is the first with sound" * (track is not tracks[0])
            return found._replace(note=(note + silent) * (len(tracks) > 1))
    return found


def _run(
    program: str, path: Path, *words: str, read: Callable[[IO[bytes]], Any] = lambda out: out.read()
) -> subprocess.CompletedProcess[Any]:
    guards = ("-v", "error", "-protocol_whitelist", "file", "-format_whitelist", _CONTAINERS)
    command = [program, *guards, "-i", f"file:{path.absolute()}", *words]
    pipes: Any = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    process: Any = subprocess.Popen(command, **pipes)
    with ThreadPoolExecutor(1) as listener, process:
        errors = listener.submit(process.stderr.read)
        try:
            output = read(process.stdout)
        except BaseException:
            process.kill()
            raise
        complaint = errors.result().decode(errors="replace").replace(str(path.absolute()), "")
    if "No space left" in complaint:
        raise MosaicError("cannot be decoded: no space left on device")
    if _CUT_SHORT.search(complaint):
        raise TruncatedError
    return subprocess.CompletedProcess(command, process.returncode, output)


def _tracks(path: Path) -> list[_Track]:
    """The sound tracks, the default one first. One that is too long is refused here."""
    done = _run("ffprobe", path, "-of", "json", "-show_streams", "-show_format")
    if done.returncode:
        return []
    facts = json.loads(done.stdout.decode(errors="replace"))
    whole, streams = facts["format"], facts["streams"]
    sounds = [stream for stream in streams if stream.get("codec_type") == "audio"]
    pictures = [
        stream
        for stream in streams
        if stream.get("codec_type") == "video" and not stream["disposition"]["attached_pic"]
    ]
    if not sounds:
        raise MosaicError("has no sound track")
    tracks = [_track(n, sound, pictures[:1], whole) for n, sound in enumerate(sounds)]
    tracks.sort(key=lambda track: not sounds[track.number]["disposition"]["default"])
    first = tracks[0]
    if first.rate:
        seconds = first.stated_s or _scanned_s(path, first)
        check_size(round(seconds * first.rate), first.rate, first.channels)
    return tracks


def _track(
    number: int, sound: dict[str, Any], pictures: list[Any], whole: dict[str, Any]
) -> _Track:
    def start_s(facts: dict[str, Any]) -> float:
        return float(facts.get("start_time", 0))

    rate, kind = int(sound.get("sample_rate", 0)), whole["format_name"].split(",")[0]
    zero_s = start_s(pictures[0] if pictures else sound)
    # ffmpeg's clock starts with the file, but in an MPEG stream with the track that it decodes.
    clock_s = start_s(sound if kind.startswith("mpeg") else whole)
    first_sample = round((zero_s - clock_s) * rate) if pictures else None
    stated_s = None
    if kind == "mov" and "duration" in sound:
        stated_s = float(sound["duration"]) + start_s(sound) - zero_s
        # Apple's encoders keep the true count in a tag.
        counts = whole.get("tags", {}).get("iTunSMPB", "").split()
        if not pictures and rate and len(counts) > 3 and re.fullmatch("[0-9A-Fa-f]+", counts[3]):
            stated_s = int(counts[3], 16) / rate
    elif kind not in _GUESSED_LENGTH and whole["nb_streams"] == 1 and "duration" in whole:
        stated_s = float(whole["duration"]) - max(zero_s, 0)
    return _Track(number, rate, sound.get("channels", 0), first_sample, stated_s, kind == "mov")


def _scanned_s(path: Path, track: _Track) -> float:
    """The time of the last packet, which is found far sooner than the sound is decoded."""
    words = ("-map", f"0:a:{track.number}", "-c", "copy", "-t", str(LONGEST_FILE_S + 1))
    done = _run("ffmpeg", path, *words, "-progress", "pipe:1", "-f", "null", "-")
    return max(map(int, re.findall(rb"out_time_us=(\d+)", done.stdout)), default=0) / 1e6


def _decode_track(path: Path, track: _Track) -> Decoded | None:
    # Gaps in the time stamps become silence. It stops just past the limit, which is then refused.
    timing = "" if track.first_sample is None else f":first_pts={track.first_sample}"
    done = _run(
        *("ffmpeg", path, "-xerror", "-map", f"0:a:{track.number}", "-map_metadata", "-1"),
        *("-af", f"aresample=async=1{timing}", "-t", str(LONGEST_FILE_S + 1)),
        *("-fs", str(4 * MOST_SAMPLES + (1 << 20)), "-c:a", "pcm_f32be", "-f", "au", "pipe:1"),
        read=_read_au,
    )
    if done.stdout is None:
        return None
    if done.returncode:
        raise TruncatedError
    table, rate = done.stdout
    check_size(len(table), rate, table.shape[1])
    if track.stated_s:
        over_s = len(table) / rate - track.stated_s
        if over_s < -max(2 * _MOST_PADDING_S, 0.02 * track.stated_s):
            raise TruncatedError
        if track.exact and over_s < _MOST_PADDING_S:
            table = table[: round(track.stated_s * rate)]
    return Decoded(table, rate)


def _read_au(pipe: IO[bytes]) -> tuple[Floats, int] | None:
    if len(head := pipe.read(_AU_HEAD.size)) < _AU_HEAD.size:
        return None
    _, start, _, _, rate, channels = _AU_HEAD.unpack(head)
    pipe.read(start - _AU_HEAD.size)

    def pieces() -> Iterator[Floats]:
        yield np.zeros((0, channels), np.float32)
        while data := pipe.read(scratch.PIECE_BYTES // (4 * channels) * 4 * channels):
            count = len(data) // (4 * channels) * channels
            yield float32(np.frombuffer(data, ">f4", count)).reshape(-1, channels)

    return scratch.joined(pieces()), rate
