"""Decoding, through ffmpeg, the formats that libsndfile lacks."""

import shutil
import subprocess
from pathlib import Path

from mosaic.audio.limits import LONGEST_FILE_S, MOST_SAMPLES
from mosaic.errors import MosaicError

SUFFIXES = frozenset({".m4a", ".mp4", ".aac", ".mov", ".wma", ".webm", ".mka", ".wv", ".ape"})

# No playlist formats: they would let a file name other files, or addresses, to read.
_CONTAINERS = "mov,aac,asf,matroska,wv,ape,caf,ogg,flac,wav,aiff,mp3,amr,ac3"


def is_needed_for(path: Path, head: bytes) -> bool:
    """Whether a file that libsndfile refused looks like one of ffmpeg's."""
    return path.suffix.lower() in SUFFIXES or head[4:8] == b"ftyp" or head[:4] == b"\x1aE\xdf\xa3"


def is_installed() -> bool:
    return shutil.which("ffmpeg") is not None


def decode_to_wav(path: Path, wav: Path) -> bool:
    """Write the first audio stream of ``path`` as float WAV. Returns whether that worked."""
    if not is_installed():
        raise MosaicError(
            "this format needs ffmpeg; install it, or export the file as WAV or FLAC first"
        )
    # It stops just past the limits, so that reading the result refuses it.
    command = [
        *("ffmpeg", "-nostdin", "-v", "error", "-xerror"),
        *("-protocol_whitelist", "file", "-format_whitelist", _CONTAINERS),
        *("-i", f"file:{path.absolute()}", "-map", "0:a:0"),
        *("-t", str(LONGEST_FILE_S + 1), "-fs", str(4 * MOST_SAMPLES + (1 << 20))),
        *("-c:a", "pcm_f32le", "-rf64", "auto", f"file:{wav}"),
    ]
    return subprocess.run(command, capture_output=True, check=False).returncode == 0
