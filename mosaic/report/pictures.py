"""The report's pictures. Each spans the song from edge to edge, so that they line up.

A height runs from 0 at the bottom of a picture to 1 at its top.
"""

import base64
import html
import io
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from PIL import Image

from mosaic.analysis.envelope import grid_position
from mosaic.dsp import fft
from mosaic.dsp.frames import FRAME_RATE, to_db
from mosaic.dsp.tracks import find_runs
from mosaic.report.stretches import Stretch
from mosaic.system.arrays import Bools, Floats, Ints
from mosaic.system.threads import by_blocks

_COLUMNS_PER_S = 2 * FRAME_RATE
_MOST_COLUMNS = 12_000  # a minute at full detail; more would make the page too heavy
_ROWS = 240
_TOP_HZ = 16_000
_WINDOW_S = 0.03  # shows the harmonics of a low voice, and still its consonants
_RANGE_DB = 80
_LEAST_PEAK_DB = -100  # so that silence is dark
_COLOURS = np.array([(8, 6, 24), (70, 20, 110), (180, 54, 110), (250, 140, 80), (252, 250, 190)])
_JPEG_QUALITY = 80

_SVG_HEIGHT = 1000  # so that whole numbers are fine enough, which keeps the paths short
_GOLDEN_ANGLE_DEGREES = 137.5  # keeps the hues of neighbouring takes far apart
_LOWEST_LABEL_HEIGHT = 0.02  # nearer an edge, a label would be cut off
_HIGHEST_LABEL_HEIGHT = 0.98


def data_uri(media_type: str, data: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(data).decode()}"


def spectrogram_height(hz: Floats) -> Floats:
    """The heights of frequencies on a spectrogram, whose scale is mel."""
    return grid_position(hz) / grid_position(np.array(float(_TOP_HZ)))


def spectrogram(samples: Floats, rate: int) -> str:
    """An HTML image of mono samples."""
    level_db = _spectrogram_db(samples, rate).T
    peak_db = max(level_db.max(), _LEAST_PEAK_DB)
    brightness = np.clip(1 + (level_db - peak_db) / _RANGE_DB, 0, 1)
    pixels = _palette()[(255 * brightness).astype(np.uint8)]
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, "JPEG", quality=_JPEG_QUALITY)
    return f'<img alt="" src="{data_uri("image/jpeg", file.getvalue())}">'


def chart(duration_s: float, body: str) -> str:
    """An SVG whose x is in frames and whose y runs down from the top."""
    box = f"0 0 {duration_s * FRAME_RATE:.2f} {_SVG_HEIGHT}"
    return f'<svg viewBox="{box}" preserveAspectRatio="none">{body}</svg>'


def line(heights: Floats, is_drawn: Bools, css_class: str) -> str:
    """A track of heights, broken where it is not drawn."""
    ys = np.round(_SVG_HEIGHT * (1 - heights.clip(0, 1))).astype(int)
    commands = []
    for run in find_runs(is_drawn):
        commands.append(f"M{run.start} {ys[run.start]}")
        commands.extend(f"l1 {step}" for step in np.diff(ys[run]))
    return f'<path class="{css_class}" d="{"".join(commands)}"/>'


def band(low: float, high: float, css_class: str, start: int = 0, stop: int | None = None) -> str:
    """A shaded rectangle between two heights, over some frames or all of them."""
    width = "100%" if stop is None else stop - start
    top = round(_SVG_HEIGHT * (1 - high))
    height = round(_SVG_HEIGHT * (high - low))
    return f'<rect class="{css_class}" x="{start}" width="{width}" y="{top}" height="{height}"/>'


def tiles(stretches: Sequence[Stretch], heights: Sequence[float], take_names: Sequence[str]) -> str:
    """A short bar for each stretch, with the colour and the name of its take."""
    bars_by_take = defaultdict(list)
    for stretch, height in zip(stretches, heights, strict=True):
        start = round(stretch.start_s * FRAME_RATE)
        stop = round(stretch.end_s * FRAME_RATE)
        bars_by_take[stretch.take].append(f"M{start} {_SVG_HEIGHT * (1 - height):.0f}H{stop}")

    paths = []
    for take, bars in bars_by_take.items():
        hue = take * _GOLDEN_ANGLE_DEGREES % 360
        paths.append(
            f'<path class="tile" stroke="hsl({hue:.0f} 70% 62%)" d="{"".join(bars)}">'
            f"<title>{html.escape(take_names[take])}</title></path>"
        )
    return "".join(paths)


def axis(ticks: Sequence[tuple[float, str]]) -> str:
    """HTML labels, from pairs of a height and a plain text."""
    return "".join(
        f'<span style="bottom:{100 * height:.1f}%">{html.escape(text)}</span>'
        for height, text in ticks
        if _LOWEST_LABEL_HEIGHT <= height <= _HIGHEST_LABEL_HEIGHT
    )


def _spectrogram_db(samples: Floats, rate: int) -> Floats:
    """Shaped (columns, rows), with the highest frequency first."""
    size = 2 * round(_WINDOW_S * rate / 2)
    fft_size = 2 * size
    window = np.hanning(size).astype(np.float32)
    segments = np.lib.stride_tricks.sliding_window_view(np.pad(samples, size // 2), size)
    column_count = min(_MOST_COLUMNS, max(2, _COLUMNS_PER_S * len(samples) // rate))
    centres = ((np.arange(column_count) + 0.5) * len(samples) / column_count).astype(int)

    bin_heights = spectrogram_height(fft.rfftfreq(fft_size, 1 / rate))
    row_heights = np.linspace(1, 0, _ROWS)
    row_bins = np.searchsorted(bin_heights, row_heights).clip(0, size)
    is_in_band = row_heights <= bin_heights[-1]

    def columns_db(span: slice) -> Floats:
        spectra = fft.rfft(segments[centres[span]] * window, fft_size)
        return to_db(np.abs(spectra[:, row_bins]) ** 2 * is_in_band)

    return by_blocks(columns_db, column_count)


def _palette() -> Ints:
    """256 RGB colours, from dark to bright."""
    stops = np.linspace(0, 255, len(_COLOURS))
    channels = [np.interp(range(256), stops, channel) for channel in _COLOURS.T]
    return np.column_stack(channels).astype(np.uint8)
