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

from mosaic.analysis.envelope import GRID_POINTS, cosine_basis
from mosaic.diction.phones import DIPHTHONGS, FAMILY, FAMILY_AT_END, VOWELS, Language
from mosaic.diction.rows import ENVELOPE, WIDTH, Keyframes
from mosaic.errors import MosaicError
from mosaic.system.arrays import Floats, float32
from mosaic.system.folders import shipped

FORMAT = 1
ROWS = 10  # through a phone: about one a frame, at the pace of speech
ROW_POSITIONS = (np.arange(ROWS) + 0.5) / ROWS

_FEWEST_EXAMPLES = 3  # so that no entry is a recording's own frames
_PRIOR_EXAMPLES = 4.0  # a neighbour's effect is drawn towards none, as by this many examples
_MOST_EXAMPLE_WEIGHT = 2  # so that one very long example does not decide a mean
_SWEEPS = 4  # of backfitting; each changes the means less than the last

# A stored row is whole multiples of these steps, which pack smaller than floats do.
_ENVELOPE_TERMS = 64
_STEPS = float32(
    np.array(
        [
            *[1.0] * _ENVELOPE_TERMS,
            0.1,  # level
            0.02,  # voiced
            0.01,  # aperiodicity
            1.0,  # measured pitch
            0.02,  # microprosody
            *[0.02] * 5,  # voicing
        ]
    )
)

# How a long vowel is held. These were tuned on the benchmark's scores.
_SUNG_PACE = 1.5  # the way into and out of it is this much slower than the usual one
_SETTLE_S = 0.06  # from there to the held row
_HELD_CONTEXT_SHARE = 0.4  # of the neighbours' effect; with none, the vowel is purer but unjoined
_HELD_POSITION = 0.5
_DIPHTHONG_HELD_POSITION = 0.4  # a singer holds a diphthong's first vowel


class Example(NamedTuple):
    """One recorded phone, between its neighbours."""

    before: str
    phone: str
    after: str
    duration_s: float
    rows: Floats  # (ROWS, WIDTH)


@dataclass(frozen=True)
class PhoneTable:
    entries: dict[str, Floats]  # under "AA", "AA<nasal", "AA<N", "AA>lips" and so on
    durations_s: dict[str, float]  # each phone's median
    rate: int  # of the recordings

    def keyframes(self, before: str, phone: str, after: str, duration_s: float) -> Keyframes:
        """A long vowel is held at one row; anything else is stretched evenly."""
        mean = self.entries[phone]
        names = _context_names(before, phone, after)
        context = sum(self.entries.get(name, np.float32(0)) for name in names)
        rows = mean + context
        moving_s = _SUNG_PACE * self.durations_s[phone]
        if phone not in VOWELS or duration_s <= moving_s:
            return Keyframes(ROW_POSITIONS * duration_s, rows)

        position = _DIPHTHONG_HELD_POSITION if phone in DIPHTHONGS else _HELD_POSITION
        split = round(ROWS * position)  # the hold comes before this row
        held_s = duration_s - moving_s
        settle_s = min(_SETTLE_S, held_s / 2)
        context_share = 1 - (1 - _HELD_CONTEXT_SHARE) * settle_s / _SETTLE_S
        held_row = (mean + context_share * context)[split - 1 : split + 1].mean(axis=0)
        hold_times_s = split / ROWS * moving_s + np.array([settle_s, held_s - settle_s])
        times_s = ROW_POSITIONS * moving_s
        times_s[split:] += held_s
        return Keyframes(
            np.insert(times_s, split, hold_times_s),
            np.insert(rows, [split, split], held_row, axis=0),
        )


def fit_table(examples: Iterable[Example], rate: int) -> PhoneTable:
    """``rate`` is that of the examples' recordings, in Hz."""
    by_phone = defaultdict(list)
    for example in examples:
        by_phone[example.phone].append(example)
    entries = dict[str, Floats]()
    medians_s = dict[str, float]()
    for phone, phone_examples in sorted(by_phone.items()):
        durations_s = np.array([example.duration_s for example in phone_examples])
        medians_s[phone] = float(np.median(durations_s))
        # A longer example comes nearer to what the speaker meant.
        weights = np.minimum(durations_s / medians_s[phone], _MOST_EXAMPLE_WEIGHT)
        entries |= _backfitted(phone, phone_examples, weights)
    return PhoneTable(entries, medians_s, rate)


def _backfitted(phone: str, examples: list[Example], weights: Floats) -> dict[str, Floats]:
    """One phone's entries. Each in turn becomes the mean of what the others leave."""
    entries = dict[str, Floats]()
    residuals = np.array([example.rows for example in examples])
    names = np.array(
        [(phone, *_context_names(example.before, phone, example.after)) for example in examples]
    )
    for column in np.tile(names.T, (_SWEEPS, 1)):
        for name in np.unique(column).tolist():
            is_member = column == name
            total_weight = weights[is_member].sum()
            if name != phone:
                if np.count_nonzero(is_member) < _FEWEST_EXAMPLES:
                    continue
                total_weight += _PRIOR_EXAMPLES
            residuals[is_member] += entries.get(name, 0)
            weighted_sum = np.tensordot(weights[is_member], residuals[is_member], 1)
            entries[name] = float32(weighted_sum / total_weight)
            residuals[is_member] -= entries[name]
    return entries


def save_table(table: PhoneTable, path: Path) -> None:
    rows = np.array(list(table.entries.values()))
    terms = rows[..., ENVELOPE] @ cosine_basis(GRID_POINTS)[:, :_ENVELOPE_TERMS]
    values = np.concatenate([terms, rows[..., ENVELOPE.stop :]], axis=-1)
    steps = np.round(values / _STEPS).astype(np.int16)
    np.savez_compressed(
        path,
        format=FORMAT,
        rate=table.rate,
        names=list(table.entries),
        steps=steps.transpose(2, 0, 1).copy(),  # column by column, which packs smaller
        durations_s=[table.durations_s.get(name, 0) for name in table.entries],
    )


def load_table(path: Path) -> PhoneTable:
    with np.load(path, allow_pickle=False) as file:
        if file["format"] != FORMAT:
            raise MosaicError(f"{path}: has format {file['format']}; this release reads {FORMAT}")
        names = file["names"].tolist()
        values = file["steps"].transpose(1, 2, 0) * _STEPS
        stored_s = zip(names, file["durations_s"].tolist(), strict=True)
        rate = int(file["rate"])
    durations_s = {name: duration_s for name, duration_s in stored_s if duration_s}
    basis = cosine_basis(GRID_POINTS)[:, :_ENVELOPE_TERMS]
    rows = np.empty((len(names), ROWS, WIDTH), np.float32)
    rows[..., ENVELOPE] = values[..., :_ENVELOPE_TERMS] @ basis.T
    rows[..., ENVELOPE.stop :] = values[..., _ENVELOPE_TERMS:]
    return PhoneTable(dict(zip(names, rows, strict=True)), durations_s, rate)


@functools.cache
def table_of(language: Language) -> PhoneTable:
    return load_table(shipped("models") / "diction" / f"{language}.npz")


def _context_names(before: str, phone: str, after: str) -> tuple[str, ...]:
    return (
        f"{phone}<{FAMILY_AT_END[before]}",
        f"{phone}>{FAMILY[after]}",
        f"{phone}<{before}",
        f"{phone}>{after}",
    )
