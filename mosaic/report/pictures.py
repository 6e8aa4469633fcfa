"""The report's pictures. Each spans the song from edge to edge, so that they line up."""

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
from mosaic.dsp.tracks import runs
from mosaic.report.stretches import Stretch
from mosaic.system.arrays import Bools, Floats
from mosaic.system.threads import by_blocks

_MOST_COLUMNS = 12_000
_ROWS = 240
_TOP_HZ = 16_000
_WINDOW_S = 0.03
_RANGE_DB = 80
_COLOURS = np.array([(8, 6, 24), (70, 20, 110), (180, 54, 110), (250, 140, 80), (252, 250, 190)])


def data_uri(kind: str, data: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(data).decode()}"


def spectrogram_height(hz: Floats) -> Floats:
    """Where frequencies lie on a spectrogram, from 0 at the bottom to 1 at the top."""
    return grid_position(hz) / grid_position(np.array(float(_TOP_HZ)))


def spectrogram(samples: Floats, rate: int) -> str:
    size = 2 * round(_WINDOW_S * rate / 2)
    columns = min(_MOST_COLUMNS, max(2, 2 * FRAME_RATE * len(samples) // rate))
    starts = ((np.arange(columns) + 0.5) * len(samples) / columns).astype(int)
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(samples, size // 2), size)
    bin_heights = spectrogram_height(fft.rfftfreq(2 * size, 1 / rate))
    heights = np.linspace(1, 0, _ROWS)
    bins = np.searchsorted(bin_heights, heights).clip(0, size)
    taper, recorded = np.hanning(size).astype(np.float32), heights <= bin_heights[-1]
    level_db = by_blocks(
        lambda span: to_db(
            np.abs(fft.rfft(windows[starts[span]] * taper, 2 * size)[:, bins]) ** 2 * recorded
        ),
        columns,
    )
    shade = np.clip(1 + (level_db.T - max(level_db.max(), -100)) / _RANGE_DB, 0, 1)
    stops = np.linspace(0, 255, len(_COLOURS))
    palette = np.column_stack([np.interp(range(256), stops, channel) for channel in _COLOURS.T])
    file = io.BytesIO()
    Image.fromarray(palette.astype(np.uint8)[(255 * shade).astype(np.uint8)]).save(
        file, "JPEG", quality=80
    )
    return f'<img alt="" src="{data_uri("image/jpeg", file.getvalue())}">'


def chart(duration_s: float, body: str) -> str:
    """An SVG whose x is in frames and whose y runs from 0 at the top to 1000."""
    box = f"0 0 {duration_s * FRAME_RATE:.2f} 1000"
    return f'<svg viewBox="{box}" preserveAspectRatio="none">{body}</svg>'


def line(heights: Floats, drawn: Bools, kind: str) -> str:
    """A track, with heights from 0 to 1, broken where it is not ``drawn``."""
    ys = np.round(1000 * (1 - heights.clip(0, 1))).astype(int)
    pieces = (
        f"M{run.start} {ys[run.start]}" + "".join(f"l1 {step}" for step in np.diff(ys[run]))
        for run in runs(drawn)
    )
    return f'<path class="{kind}" d="{"".join(pieces)}"/>'


def band(low: float, high: float, kind: str, start: int = 0, stop: int | None = None) -> str:
    """A shaded rectangle between two heights, over some frames or all of them."""
    width = "100%" if stop is None else stop - start
    top, height = round(1000 * (1 - high)), round(1000 * (high - low))
    return f'<rect class="{kind}" x="{start}" width="{width}" y="{top}" height="{height}"/>'


def tiles(found: Sequence[Stretch], heights: Sequence[float], names: Sequence[str]) -> str:
    """A short bar for each stretch, with the colour and the name of its take."""
    bars = defaultdict(list)
    for each, height in zip(found, heights, strict=True):
        start, stop = round(each.start_s * FRAME_RATE), round(each.end_s * FRAME_RATE)
        bars[each.take].append(f"M{start} {1000 * (1 - height):.0f}H{stop}")
    return "".join(
        f'<path class="tile" stroke="hsl({take * 137.5 % 360:.0f} 70% 62%)" d="{"".join(own)}">'
        f"<title>{html.escape(names[take])}</title></path>"
        for take, own in bars.items()
    )


def axis(ticks: Sequence[tuple[float, str]]) -> str:
    """Labels at heights from 0 to 1."""
    return "".join(
        f'<span style="bottom:{100 * height:.1f}%">{html.escape(text)}</span>'
        for height, text in ticks
        if 0.02 <= height <= 0.98
    )
