"""A performance's pitch and level as a table that survives a spreadsheet."""

import csv
import io
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mosaic.dsp.frames import FRAME_RATE, SILENCE_DB
from mosaic.dsp.tracks import gaps_filled
from mosaic.errors import MosaicError, about
from mosaic.performance.edits import SINGABLE_RANGE_HZ
from mosaic.performance.record import Performance
from mosaic.system.arrays import Bools, Floats, float32
from mosaic.system.text import read_text

FORMAT = 1

_DECIMALS = 2
_ROUNDING_ERROR = 0.6 * 10**-_DECIMALS  # a little over half of the last decimal
_MAX_LEVEL_DB = 220.0  # a float recording may go far over full scale
_MAX_BYTES = 200 * 2**20  # an hour takes about 11 MB
_END_TOLERANCE_S = 0.05  # another decoder may make the same guide a few frames shorter
_TIME_TOLERANCE_S = 1e-4  # so that a row covers the frame that it was written from

_HEADER_SEARCH_LINES = 20  # a spreadsheet may put titles above it
_DELIMITERS = ",;\t|"
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.ASCII)
# As 1,234.5 or 1.234,5.
_GROUPED_NUMBER = re.compile(r"[+-]?\d{1,3}(,\d{3})+\.\d+|[+-]?\d{1,3}(\.\d{3})+,\d+", re.ASCII)


class _Row(NamedTuple):
    time_s: float
    pitch_hz: float
    level_db: float


_NEEDED_COLUMNS = _Row._fields


class _Header(NamedTuple):
    line: int  # counted from 1
    names: list[str]
    delimiter: str


def to_csv(guide: Performance) -> str:
    """The text of a performance file: a header, and a row for each frame."""
    lines = [f"{','.join(_NEEDED_COLUMNS)},aperiodicity,format\n"]
    tracks = zip(guide.pitch_hz, guide.level_db, guide.aperiodicity, strict=True)
    for frame, (pitch_hz, level_db, aperiodicity) in enumerate(tracks):
        lines.append(
            f"{frame / FRAME_RATE:.2f},{pitch_hz:.{_DECIMALS}f},{level_db:.{_DECIMALS}f},"
            f"{aperiodicity:.3f},{FORMAT}\n"
        )
    return "".join(lines)


def read_csv(path: Path) -> Floats:
    """A performance file, shaped (rows, 3): time_s, pitch_hz and level_db. A bad cell is named."""
    text = read_text(path, most_bytes=_MAX_BYTES)
    try:
        return np.array(_parsed_rows(text))
    except MosaicError as error:
        raise MosaicError(f"{path}: {error}") from error


def with_csv_file(guide: Performance, path: Path | None) -> Performance:
    """``with_csv_table`` for a performance file, if there is one."""
    if path is None:
        return guide
    table = read_csv(path)
    with about(path):
        return with_csv_table(guide, table)


def with_csv_table(guide: Performance, table: Floats) -> Performance:
    """``guide`` with the pitch and level of a table from ``read_csv``.

    Rows are joined by straight lines. Before the first and after the last, the guide is unchanged.
    """
    row_times_s, row_pitch_hz, row_level_db = table.T
    times_s = np.arange(len(guide)) / FRAME_RATE
    if row_times_s[-1] > times_s[-1] + _END_TOLERANCE_S:
        raise MosaicError(f"runs to {row_times_s[-1]:g} s, but the guide ends at {times_s[-1]:g} s")
    is_covered = times_s > row_times_s[0] - _TIME_TOLERANCE_S
    is_covered &= times_s < row_times_s[-1] + _TIME_TOLERANCE_S

    voiced = np.interp(times_s, row_times_s, row_pitch_hz > 0) >= 0.5
    table_pitch_hz = np.interp(times_s, row_times_s, gaps_filled(row_pitch_hz)) * voiced
    table_level_db = np.interp(times_s, row_times_s, row_level_db)
    pitch_hz = _merged(guide.pitch_hz, table_pitch_hz, is_covered)
    level_db = _merged(guide.level_db, table_level_db, is_covered)
    return replace(guide.with_pitch(pitch_hz), level_db=level_db)


def _merged(original: Floats, edited: Floats, is_covered: Bools) -> Floats:
    """A value that was only rounded is no edit, so an untouched file changes nothing."""
    is_changed = is_covered & (np.abs(edited - original) > _ROUNDING_ERROR)
    return float32(np.where(is_changed, edited, original))


def _parsed_rows(text: str) -> list[_Row]:
    lines = text.split("\n")
    header = _find_header(lines[:_HEADER_SEARCH_LINES])
    rows = list[_Row]()
    for line, cells in _cells_by_name("\n".join(lines[header.line :]), header):
        row = _checked_row(line, cells)
        if rows and row.time_s <= rows[-1].time_s:
            raise MosaicError(
                f"line {line}: time_s must rise, but {row.time_s:g} follows {rows[-1].time_s:g}"
            )
        rows.append(row)
    if not rows:
        raise MosaicError("has no rows under its header")
    return rows


def _find_header(lines: list[str]) -> _Header:
    for line, text in enumerate(lines, 1):
        for delimiter in _DELIMITERS:
            names = [_column_name(cell) for cell in text.split(delimiter)]
            if not set(_NEEDED_COLUMNS) <= set(names):
                continue
            if repeated := [name for name in _NEEDED_COLUMNS if names.count(name) > 1]:
                raise MosaicError(f"line {line}: there are two columns named {repeated[0]}")
            return _Header(line, names, delimiter)
    all_text = "".join(lines).lower()
    missing = [name for name in _NEEDED_COLUMNS if name not in all_text] or _NEEDED_COLUMNS
    raise MosaicError(f"line 1: the header has no column {', '.join(missing)}")


def _column_name(cell: str) -> str:
    words = cell.strip(" \"'\xa0").lower().split()
    return "_".join(words)


def _cells_by_name(body: str, header: _Header) -> Iterator[tuple[int, dict[str, str]]]:
    """The line and the cells of each row that is neither empty nor a comment."""
    reader = csv.reader(io.StringIO(body), delimiter=header.delimiter, skipinitialspace=True)
    try:
        for raw_cells in reader:
            line = header.line + reader.line_num
            cells = [cell.strip() for cell in raw_cells]
            # With no space after it, a "#" starts a spreadsheet's error, such as "#REF!".
            if not any(cells) or cells[0].startswith("# "):
                continue
            if any(cells[len(header.names) :]):
                raise MosaicError(
                    f"line {line}: has more cells than the header; with decimal commas, "
                    "save with semicolons between the cells"
                )
            yield line, dict(zip(header.names, cells, strict=False))
    except csv.Error as error:
        raise MosaicError(f"line {header.line + reader.line_num}: {error}") from error


def _checked_row(line: int, cells: dict[str, str]) -> _Row:
    if cells.get("format") and _number(line, "format", cells["format"]) > FORMAT:
        raise MosaicError(f"line {line}: format {cells['format']} is from a newer release")
    if cells.get("pitch_hz") == "":  # clearing a cell is how one takes a note's pitch away
        cells["pitch_hz"] = "0"
    time_s, pitch_hz, level_db = (
        _number(line, name, cells.get(name, "")) for name in _NEEDED_COLUMNS
    )
    if time_s < 0:
        raise MosaicError(f"line {line}: time_s is negative")
    low_hz, high_hz = SINGABLE_RANGE_HZ
    if pitch_hz and not low_hz <= pitch_hz <= high_hz:
        raise MosaicError(
            f"line {line}: pitch_hz {pitch_hz:g} is neither 0 nor from {low_hz:g} to {high_hz:g}"
        )
    if level_db > _MAX_LEVEL_DB:
        raise MosaicError(f"line {line}: level_db {level_db:g} is far above full scale, which is 0")
    return _Row(time_s, pitch_hz, max(level_db, SILENCE_DB))


def _number(line: int, name: str, cell: str) -> float:
    """As any spreadsheet may write it: marked as text, with a true minus sign, or in any locale."""
    text = cell.lower().removeprefix("'").replace("\u2212", "-")
    text = "".join(text.split())
    if _GROUPED_NUMBER.fullmatch(text):
        thousands_mark = text.lstrip("+-0123456789")[0]
        text = text.replace(thousands_mark, "")
    if _NUMBER.fullmatch(text):
        value = float(text.replace(",", "."))
        if math.isfinite(value):
            return value
    raise MosaicError(f"line {line}: {name} is {cell[:40]!r}, which is not a number")
