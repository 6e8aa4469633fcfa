"""A language's mean phones. ``docs/formats.md`` describes the file.

A phone is a few rows, evenly spread over its length: its own mean, plus what the family of each
neighbour does to it, plus what that very neighbour adds.
"""

import functools
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mosaic.analysis.envelope import POINTS, cosine_basis
from mosaic.diction.phones import DIPHTHONGS, FAMILY, FAMILY_AT_END, VOWELS, Language
from mosaic.diction.rows import ENVELOPE, WIDTH, Sound
from mosaic.errors import MosaicError
from mosaic.system.arrays import Floats, float32
from mosaic.system.folders import shipped

FORMAT = 1
ROWS = 10

FEWEST_EXAMPLES = 3  # so that no entry is a recording's own frames
_PRIOR_EXAMPLES = 4.0  # a neighbour's effect is drawn towards none, as by this many examples
_SWEEPS = 4
_TERMS = 64
_STEPS = float32(np.array([1.0] * _TERMS + [0.1, 0.02, 0.01, 1.0, 0.02] + [0.02] * 5))  # as stored

_SUNG_PACE = 1.5  # the way into and out of a long vowel is this much slower than the usual one
_SETTLE_S = 0.06
_HELD_CONTEXT = 0.4  # of the neighbours' colour, in the middle of a long vowel
_HELD_ROW = 0.5
_DIPHTHONG_ROW = 0.4


class Example(NamedTuple):
    before: str
    phone: str
    after: str
    duration_s: float
    rows: Floats  # (ROWS, WIDTH)


@dataclass(frozen=True)
class Table:
    entries: dict[str, Floats]  # under "AA", "AA<nasal", "AA<N", "AA>lips" and so on
    durations_s: dict[str, float]
    rate: int  # of the recordings

    def sound(self, before: str, phone: str, after: str, duration_s: float) -> Sound:
        """A long vowel is held at one row; anything else is stretched evenly."""
        own = self.entries[phone]
        context = sum(
            self.entries.get(key, np.float32(0)) for key in _contexts(before, phone, after)
        )
        rows, places = own + context, (np.arange(ROWS) + 0.5) / ROWS
        moving_s = _SUNG_PACE * self.durations_s[phone]
        if phone not in VOWELS or duration_s <= moving_s:
            return Sound(places * duration_s, rows)
        at = round(ROWS * (_DIPHTHONG_ROW if phone in DIPHTHONGS else _HELD_ROW))
        held_s = duration_s - moving_s
        settle_s = min(_SETTLE_S, held_s / 2)
        colour = 1 - (1 - _HELD_CONTEXT) * settle_s / _SETTLE_S
        held = (own + colour * context)[at - 1 : at + 1].mean(axis=0)
        times_s = places * moving_s + held_s * (np.arange(ROWS) >= at)
        hold_s = at / ROWS * moving_s + np.array([settle_s, held_s - settle_s])
        return Sound(np.insert(times_s, at, hold_s), np.insert(rows, [at, at], held, axis=0))


def fit_table(examples: Iterable[Example], rate: int) -> Table:
    """Means by backfitting: each effect in turn takes what the others leave."""
    by_phone = defaultdict(list)
    for example in examples:
        by_phone[example.phone].append(example)
    entries, durations_s = dict[str, Floats](), {}
    for phone, alike in sorted(by_phone.items()):
        lengths_s = np.array([example.duration_s for example in alike])
        durations_s[phone] = float(np.median(lengths_s))
        # A longer example comes nearer to what the speaker meant.
        weights = np.minimum(lengths_s / durations_s[phone], 2)
        rest = np.array([example.rows for example in alike])
        keys = np.array([(phone, *_contexts(*example[:3])) for example in alike])
        for column in np.tile(keys.T, (_SWEEPS, 1)):
            for key in np.unique(column).tolist():
                if np.count_nonzero(members := column == key) < FEWEST_EXAMPLES and key != phone:
                    continue
                rest[members] += entries.get(key, 0)
                total = weights[members].sum() + _PRIOR_EXAMPLES * (key != phone)
                entries[key] = float32(np.tensordot(weights[members], rest[members], 1) / total)
                rest[members] -= entries[key]
    return Table(entries, durations_s, rate)


def save_table(table: Table, path: Path) -> None:
    rows = np.array(list(table.entries.values()))
    terms = rows[..., ENVELOPE] @ cosine_basis(POINTS)[:, :_TERMS]
    steps = np.round(np.concatenate([terms, rows[..., ENVELOPE.stop :]], axis=-1) / _STEPS)
    np.savez_compressed(
        path,
        format=FORMAT,
        rate=table.rate,
        names=list(table.entries),
        steps=steps.astype(np.int16).transpose(2, 0, 1).copy(),  # like beside like packs smaller
        durations_s=[table.durations_s.get(name, 0) for name in table.entries],
    )


def load_table(path: Path) -> Table:
    with np.load(path, allow_pickle=False) as file:
        if file["format"] != FORMAT:
            raise MosaicError(f"{path}: has format {file['format']}; this release reads {FORMAT}")
        names, values = file["names"].tolist(), file["steps"].transpose(1, 2, 0) * _STEPS
        durations_s = {n: s for n, s in zip(names, file["durations_s"].tolist(), strict=True) if s}
        rate = int(file["rate"])
    rows = np.empty((len(names), ROWS, WIDTH), np.float32)
    rows[..., ENVELOPE] = values[..., :_TERMS] @ cosine_basis(POINTS)[:, :_TERMS].T
    rows[..., ENVELOPE.stop :] = values[..., _TERMS:]
    return Table(dict(zip(names, rows, strict=True)), durations_s, rate)


@functools.cache
def table_of(language: Language) -> Table:
    return load_table(shipped("models") / "diction" / f"{language}.npz")


def _contexts(before: str, phone: str, after: str) -> tuple[str, ...]:
    families = f"{phone}<{FAMILY_AT_END[before]}", f"{phone}>{FAMILY[after]}"
    return *families, f"{phone}<{before}", f"{phone}>{after}"
