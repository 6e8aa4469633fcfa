"""A performance's pitch and level as a table that survives a spreadsheet."""

import csv
import io
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from mosaic.dsp.frames import FRAME_RATE, SILENCE_DB
from mosaic.dsp.tracks import bridged
from mosaic.errors import MosaicError, about
from mosaic.performance.edits import SINGABLE_HZ
from mosaic.performance.record import Performance
from mosaic.system.arrays import Floats, float32
from mosaic.system.text import read_text

FORMAT = 1

_NEEDED = ("time_s", "pitch_hz", "level_db")
_DECIMALS = 2
_LOUDEST_DB = 220.0
_MOST_BYTES = 200 * 2**20
_END_SLACK_S = 0.05
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?\d{1,3}(,\d{3})+\.\d+|[+-]?\d{1,3}(\.\d{3})+,\d+", re.ASCII)


def to_csv(guide: Performance) -> str:
    rows = (
        f"{frame / FRAME_RATE:.2f},{hz:.{_DECIMALS}f},{db:.{_DECIMALS}f},{noise:.3f},{FORMAT}\n"
        for frame, (hz, db, noise) in enumerate(
            zip(guide.pitch_hz, guide.level_db, guide.aperiodicity, strict=True)
        )
    )
    return f"{','.join(_NEEDED)},aperiodicity,format\n{''.join(rows)}"


def read_csv(path: Path) -> Floats:
    """The rows of a performance file as (time_s, pitch_hz, level_db). A bad cell is named."""
    text = read_text(path, most_bytes=_MOST_BYTES)
    rows: list[tuple[float, ...]] = []
    try:
        for line, cells in _records(text):
            row = _checked_row(line, cells)
            if rows and row[0] <= rows[-1][0]:
                raise MosaicError(
                    f"line {line}: time_s must rise, but {row[0]:g} follows {rows[-1][0]:g}"
                )
            rows.append(row)
        if not rows:
            raise MosaicError("has no rows under its header")
    except MosaicError as error:
        raise MosaicError(f"{path}: {error}") from error
    return np.array(rows)


def with_file(guide: Performance, path: Path | None) -> Performance:
    if path is None:
        return guide
    table = read_csv(path)
    with about(path):
        return with_table(guide, table)


def with_table(guide: Performance, table: Floats) -> Performance:
    """``guide`` with the table's pitch and level. Gaps between rows are joined by straight lines;
    before the first row and after the last, the guide stays as it is."""
    times_s, pitch_hz, level_db = table.T
    frames_s = np.arange(len(guide)) / FRAME_RATE
    if times_s[-1] > frames_s[-1] + _END_SLACK_S:
        raise MosaicError(f"runs to {times_s[-1]:g} s, but the guide ends at {frames_s[-1]:g} s")
    covered = (frames_s > times_s[0] - 1e-4) & (frames_s < times_s[-1] + 1e-4)

    def merged(own: Floats, given: Floats) -> Floats:
        # A value that was only rounded is no edit, so an untouched file changes nothing.
        changed = covered & (np.abs(given - own) > 0.6 * 10**-_DECIMALS)
        return float32(np.where(changed, given, own))

    voiced = np.interp(frames_s, times_s, pitch_hz > 0) >= 0.5
    pitch_hz = merged(guide.pitch_hz, np.interp(frames_s, times_s, bridged(pitch_hz)) * voiced)
    level_db = merged(guide.level_db, np.interp(frames_s, times_s, level_db))
    return replace(guide.with_pitch(pitch_hz), level_db=level_db)


def _records(text: str) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row that is not empty, with its line, by column name. Titles above the header pass."""
    lines = text.split("\n")
    for top, line in enumerate(lines[:20]):
        for delimiter in ",;\t|":
            names = [
                "_".join(name.strip(" \"'\xa0").lower().split()) for name in line.split(delimiter)
            ]
            if set(_NEEDED) <= set(names):
                yield from _rows("\n".join(lines[top + 1 :]), top + 1, names, delimiter)
                return
    missing = [name for name in _NEEDED if name not in "".join(lines[:20]).lower()] or _NEEDED
    raise MosaicError(f"line 1: the header has no column {', '.join(missing)}")


def _rows(
    text: str, header_line: int, names: list[str], delimiter: str
) -> Iterator[tuple[int, dict[str, str]]]:
    if twice := [name for name in _NEEDED if names.count(name) > 1]:
        raise MosaicError(f"line {header_line}: there are two columns named {twice[0]}")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            line, cells = header_line + reader.line_num, [cell.strip() for cell in cells]
            if not any(cells) or cells[0].startswith("# "):
                continue
            if any(cells[len(names) :]):
                raise MosaicError(
                    f"line {line}: has more cells than the header; with decimal commas, "
                    "save with semicolons between the cells"
                )
            yield line, dict(zip(names, cells, strict=False))
    except csv.Error as error:
        raise MosaicError(f"line {header_line + reader.line_num}: {error}") from error


def _checked_row(line: int, cells: dict[str, str]) -> tuple[float, float, float]:
    if cells.get("format") and _number(line, "format", cells["format"]) > FORMAT:
        raise MosaicError(f"line {line}: format {cells['format']} is from a newer release")
    if cells.get("pitch_hz") == "":  # clearing a cell is how one takes a note's pitch away
        cells["pitch_hz"] = "0"
    time_s, pitch_hz, level_db = (_number(line, name, cells.get(name, "")) for name in _NEEDED)
    if time_s < 0:
        raise MosaicError(f"line {line}: time_s is negative")
    if pitch_hz and not SINGABLE_HZ[0] <= pitch_hz <= SINGABLE_HZ[1]:
        low, high = SINGABLE_HZ
        raise MosaicError(
            f"line {line}: pitch_hz {pitch_hz:g} is neither 0 nor from {low:g} to {high:g}"
        )
    if level_db > _LOUDEST_DB:
        raise MosaicError(f"line {line}: level_db {level_db:g} is far above full scale, which is 0")
    return time_s, pitch_hz, max(level_db, SILENCE_DB)


def _number(line: int, name: str, cell: str) -> float:
    text = "".join(cell.lower().removeprefix("'").replace("\u2212", "-").split())
    if _GROUPED.fullmatch(text):  # both marks are there, so the first groups thousands
        text = text.replace(text.lstrip("+-0123456789")[0], "")
    if not _NUMBER.fullmatch(text) or not math.isfinite(value := float(text.replace(",", "."))):
        raise MosaicError(f"line {line}: {name} is {cell[:40]!r}, which is not a number")
    return value
