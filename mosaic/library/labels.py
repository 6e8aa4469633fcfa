"""The phone labels that lie beside a take: HTK's or Festival's ``.lab``, or Praat's TextGrid."""

import logging
import re
from pathlib import Path
from typing import NamedTuple

from mosaic.errors import MosaicError, about
from mosaic.library.textgrid import phone_intervals
from mosaic.system.remarks import Remarks
from mosaic.system.text import as_text, read_bytes

LABEL_SUFFIXES = (".lab", ".TextGrid", ".textgrid", ".Textgrid", ".LAB", ".TEXTGRID")

# Far above real use. They keep a wrong file from swelling a library's header.
_MOST_BYTES = 16 << 20
_LONGEST_SYMBOL = 16
_LATEST_END_S = 1e6

_HTK_UNITS_PER_S = 1e7
_LONGEST_TAKE_S = 1e5  # in HTK's units that is 10 ms, and no take is so short or so long
# A phone between its neighbours: "a-b+c", "a-b" or "b+c" in HTK, and "z^a-b+c=d..." in HTS.
_IN_CONTEXT = re.compile(r"(?:[^-+]+-)?([^-+]+)(?:\+.*)?")
_LATER_STATE = re.compile(r"\[([3-9])\]$")  # HTS numbers the states of a phone from 2
_HTK_FRAMING = re.compile(r'#!MLF!#|"[^"]*"|\.|')  # the lines around a master label file's entry

_log = logging.getLogger("mosaic")


class Label(NamedTuple):
    start_s: float
    end_s: float
    symbol: str


def labels_beside(take: Path) -> tuple[Label, ...]:
    """From the first of its label files that has any. If none has, each is named in a warning.

    Montreal Forced Aligner reads a transcript from a ``.lab``, and writes a TextGrid beside it.
    """
    errors = dict[str, MosaicError]()
    for path in filter(Path.is_file, map(take.with_suffix, LABEL_SUFFIXES)):
        try:
            return read_labels(path)
        except MosaicError as error:
            errors.setdefault(path.suffix.lower(), error)
    for failure in errors.values():
        _log.warning("%s; the take is used without labels", failure)
    return ()


def read_labels(path: Path) -> tuple[Label, ...]:
    """In order of time. Lines that cannot be used are named in a warning."""
    data = read_bytes(path, most_bytes=_MOST_BYTES)
    remarks = Remarks()
    with about(path):
        if path.suffix.lower() == ".lab":
            untrimmed = _lab_labels(as_text(data), remarks)
        else:
            untrimmed = [Label(*interval) for interval in phone_intervals(data)]
        trimmed = (
            each._replace(symbol=each.symbol.strip()[:_LONGEST_SYMBOL]) for each in untrimmed
        )
        labels = tuple(sorted(filter(is_valid_label, trimmed)))
        if not labels:
            raise MosaicError("has no phones with times")
    for remark in remarks.lines():
        _log.warning("%s: %s", path, remark)
    return labels


def is_valid_label(label: Label) -> bool:
    has_right_types = tuple(map(type, label)) == (float, float, str)
    return has_right_types and 0 <= label.start_s < label.end_s < _LATEST_END_S


def _lab_labels(text: str, remarks: Remarks) -> list[Label]:
    lines = list(enumerate(map(str.strip, text.split("\n")), 1))
    header_end = next((number for number, line in lines if line == "#"), None)
    if header_end is not None:
        return _festival_labels(lines[header_end:], remarks)
    labels = _htk_labels(lines, remarks)
    if all(label.end_s <= _LONGEST_TAKE_S for label in labels):  # some programs write seconds
        return labels
    return [
        Label(start / _HTK_UNITS_PER_S, end / _HTK_UNITS_PER_S, symbol)
        for start, end, symbol in labels
    ]


def _htk_labels(lines: list[tuple[int, str]], remarks: Remarks) -> list[Label]:
    """Each line is a start, an end and a phone. A score and a word may follow."""
    labels = list[Label]()
    for number, line in lines:
        if line == "///":  # other transcriptions of the same take follow
            break
        if _HTK_FRAMING.fullmatch(line):
            continue
        try:
            start, end, *names = line.split()
            name = names[0].strip('"') if names else ""
            label = Label(_time(start), _time(end), _phone_of(name))
        except ValueError:
            remarks.add("is not a start, an end and a phone; it is left out", f"line {number}")
            continue
        if labels and _LATER_STATE.search(name):
            labels[-1] = labels[-1]._replace(end_s=label.end_s)
        else:
            labels.append(label)
    return labels


def _festival_labels(lines: list[tuple[int, str]], remarks: Remarks) -> list[Label]:
    """Each line is an end in seconds, a colour and a phone. It starts where the last ended."""
    labels = list[Label]()
    for number, line in lines:
        if not line:
            continue
        try:
            end, _, *names = line.partition(";")[0].split()
            start_s = labels[-1].end_s if labels else 0.0
            labels.append(Label(start_s, _time(end), names[0] if names else ""))
        except ValueError:
            remarks.add("is not an end, a colour and a phone; it is left out", f"line {number}")
    return labels


def _time(text: str) -> float:
    return float(text.replace(",", "."))


def _phone_of(name: str) -> str:
    phone = _IN_CONTEXT.fullmatch(name)
    return (phone[1] if phone else name).partition("[")[0]
