"""The phone labels that lie beside a take: HTK's ``.lab``, or Praat's TextGrid."""

import re
from pathlib import Path
from typing import NamedTuple

from mosaic.errors import MosaicError, about
from mosaic.system.text import read_text

LABEL_SUFFIXES = (".lab", ".TextGrid", ".textgrid", ".LAB")
_MOST_BYTES = 16 << 20
_LONGEST_SYMBOL = 16
_HTK_UNITS_A_SECOND = 1e7
_FULL_CONTEXT = re.compile(r"[^-]*\^[^-]*-([^+]+)\+")  # as HTS and Sinsy write a phone
# Both of Praat's text forms are the same strings and numbers; the long one adds names to them.
_PRAAT_VALUE = re.compile(r'"((?:[^"]|"")*)"|(?<!\S)(-?\d[\d.eE+-]*)(?!\S)')


class Label(NamedTuple):
    start_s: float
    end_s: float
    symbol: str


def label_file(take: Path) -> Path | None:
    return next((path for s in LABEL_SUFFIXES if (path := take.with_suffix(s)).is_file()), None)


def read_labels(path: Path) -> tuple[Label, ...]:
    """Labels in order of time."""
    text = read_text(path, most_bytes=_MOST_BYTES)
    with about(path):
        found = _htk(text) if path.suffix.lower() == ".lab" else _praat(text)
    labels = (each._replace(symbol=each.symbol.strip()[:_LONGEST_SYMBOL]) for each in found)
    return tuple(sorted(filter(is_sound, labels)))


def is_sound(label: Label) -> bool:
    return tuple(map(type, label)) == (float, float, str) and 0 <= label.start_s < label.end_s < 1e6


def _htk(text: str) -> list[Label]:
    labels = []
    for number, line in enumerate(text.split("\n"), 1):
        if words := line.split():
            try:
                start, end, symbol = float(words[0]), float(words[1]), words[2]
            except (ValueError, IndexError):
                raise MosaicError(f"line {number}: is not a start, an end and a phone") from None
            labels.append(Label(start, end, m[1] if (m := _FULL_CONTEXT.match(symbol)) else symbol))
    # Some programs write seconds. No take is shorter than 10 ms, or as long as 10**5 s.
    unit = _HTK_UNITS_A_SECOND if any(label.end_s > 1e5 for label in labels) else 1
    return [Label(start / unit, end / unit, symbol) for start, end, symbol in labels]


def _praat(text: str) -> list[Label]:
    """The tier named for phones, or else the one with most intervals."""
    values, tiers = [string or number for string, number in _PRAAT_VALUE.findall(text)], {}
    try:
        for at in (n for n, value in enumerate(values) if value == "IntervalTier"):
            cells = values[at + 5 : at + 5 + 3 * int(values[at + 4])]
            rows = zip(cells[::3], cells[1::3], cells[2::3], strict=True)
            tiers[values[at + 1].lower()] = [Label(float(a), float(b), c) for a, b, c in rows]
        return tiers[max(tiers, key=lambda name: ("phon" in name, len(tiers[name])))]
    except (ValueError, IndexError):
        raise MosaicError("is no TextGrid in text form with a tier of intervals") from None
