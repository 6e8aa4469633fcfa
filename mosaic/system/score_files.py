"""Which files are scores."""

from pathlib import Path

WRITTEN_MIDI_SUFFIXES = (".mid", ".midi")
MIDI_SUFFIXES = (*WRITTEN_MIDI_SUFFIXES, ".rmi", ".kar")

SCORE_SUFFIXES = (".musicxml", ".xml", ".mxl", *MIDI_SUFFIXES, ".ust", ".ustx")


def is_score(path: Path) -> bool:
    return path.suffix.lower() in SCORE_SUFFIXES


def is_midi_data(head: bytes) -> bool:
    """Whether a file that begins with these 12 bytes or more is MIDI, plain or in a RIFF file."""
    form_type = head[8:12]
    return head.startswith(b"MThd") or (head.startswith(b"RIFF") and form_type == b"RMID")
