"""The panels of a conversion, as the report and the studio show them."""

from typing import NamedTuple

import numpy as np

from mosaic.advice import POOR_MATCH, poor_passages
from mosaic.audio.channels import to_mono
from mosaic.audio.reading import Recording
from mosaic.dsp.frames import FRAME_RATE, NARROW_HOP, NARROW_RATE, to_power, to_semitones
from mosaic.dsp.tracks import between, bridged
from mosaic.mixing.record import Conversion, LibraryLine, SungLine
from mosaic.performance.analysing import analyse
from mosaic.performance.record import Performance
from mosaic.report import pictures
from mosaic.report.stretches import Stretch, stretches, take_names
from mosaic.scales import note_name
from mosaic.system.arrays import Floats, float32

_LEVEL_RANGE_DB = 60
_WORST_MATCH = 1.2
_MOST_TAKE_LABELS = 10


class Panel(NamedTuple):
    title: str  # HTML
    picture: str
    ticks: list[tuple[float, str]]


def panels(conversion: Conversion, guide: Recording) -> tuple[list[Panel], Performance]:
    """The panels for a mono guide, and the analysis of the output that they show."""
    line, rate = conversion.lead, conversion.rate
    samples = to_mono(conversion.samples, rate)
    output, duration_s = analyse(samples, rate), len(samples) / rate
    found = [
        _spectrogram("Guide", guide.samples, guide.rate),
        _spectrogram("Output", samples, rate),
        _pitch(line, output, duration_s),
        _level(line.performance, output, duration_s),
    ]
    if isinstance(line, LibraryLine):
        found += [_mosaic(line, stretches(line), duration_s), _match(line, duration_s)]
    return found, output


def hummed(guide: Performance) -> Recording:
    """A score or a text has no guide to listen to, so its pitch stands in."""
    count = guide.sample_count * NARROW_RATE // guide.rate
    frames = np.arange(count) / NARROW_HOP
    turns = np.cumsum(between(bridged(guide.pitch_hz), frames), dtype=np.float64) / NARROW_RATE
    triangle = 4 * np.abs(turns % 1 - 0.5) - 1
    gains = between(np.sqrt(3 * to_power(guide.level_db)) * guide.voiced, frames)
    return Recording(float32(gains * triangle), NARROW_RATE)


def _spectrogram(title: str, samples: Floats, rate: int) -> Panel:
    heights = pictures.spectrogram_height(np.array([500.0, 1000, 2000, 4000, 8000]))
    labels = ("500 Hz", "1 kHz", "2 kHz", "4 kHz", "8 kHz")
    return Panel(
        title, pictures.spectrogram(samples, rate), list(zip(heights, labels, strict=True))
    )


def _legend(*entries: tuple[str, str]) -> str:
    return "".join(f' <small class="{kind}">{text}</small>' for kind, text in entries)


def _pitch(line: SungLine, output: Performance, duration_s: float) -> Panel:
    wanted, sung = to_semitones(line.performance.pitch_hz), to_semitones(output.pitch_hz)
    notes = wanted[line.performance.voiced] if line.performance.voiced.any() else np.array([60])
    reach = (
        to_semitones(np.array(line.library.pitch_range_hz))
        if isinstance(line, LibraryLine)
        else None
    )
    bounds = [*np.percentile(notes, (0.5, 99.5)), *(() if reach is None else reach)]
    low = min(bounds) - 3
    span = max(bounds) - min(bounds) + 6
    body = pictures.line((wanted - low) / span, line.performance.voiced, "guide")
    body += pictures.line((sung - low) / span, output.voiced, "output")
    legend = _legend(("guide", "guide, after edits"), ("output", "output"))
    if reach is not None:
        body = pictures.band((reach[0] - low) / span, (reach[1] - low) / span, "range") + body
        legend += _legend(("range", "library's range"))
    ticks = [
        ((note - low) / span, note_name(note)) for note in range(0, 128, 6 if span < 48 else 12)
    ]
    return Panel(f"Pitch{legend}", pictures.chart(duration_s, body), ticks)


def _level(guide: Performance, output: Performance, duration_s: float) -> Panel:
    floor_db = float(max(guide.level_db.max(), output.level_db.max())) + 3 - _LEVEL_RANGE_DB
    body = "".join(
        pictures.line((each.level_db - floor_db) / _LEVEL_RANGE_DB, each.level_db > floor_db, kind)
        for each, kind in ((guide, "guide"), (output, "output"))
    )
    ticks = [((db - floor_db) / _LEVEL_RANGE_DB, f"{db} dB") for db in range(-160, 1, 20)]
    legend = _legend(("guide", "guide"), ("output", "output"))
    return Panel(f"Level{legend}", pictures.chart(duration_s, body), ticks)


def _mosaic(part: LibraryLine, found: list[Stretch], duration_s: float) -> Panel:
    """The library runs down the panel, take after take."""
    starts = part.library.take_starts
    heights = [
        1 - (starts[each.take] + each.take_start_s * FRAME_RATE) / starts[-1] for each in found
    ]
    ticks: list[tuple[float, str]] = []
    for name, height in zip(
        take_names(part), 1 - (starts[1:] + starts[:-1]) / 2 / starts[-1], strict=True
    ):
        if not ticks or ticks[-1][0] - height >= 1 / _MOST_TAKE_LABELS:
            ticks.append((height, name))
    legend = _legend(
        ("note", "where in the library each stretch came from; point at one to name it")
    )
    return Panel(
        f"Mosaic{legend}",
        pictures.chart(duration_s, pictures.tiles(found, heights, take_names(part))),
        ticks,
    )


def _match(part: LibraryLine, duration_s: float) -> Panel:
    body = "".join(
        pictures.band(0, 1, "poor", each.start, each.stop) for each in poor_passages(part)
    )
    body += pictures.band(1 - POOR_MATCH / _WORST_MATCH, 1, "range")
    body += pictures.line(1 - part.mismatch / _WORST_MATCH, part.performance.sounding, "output")
    legend = _legend(("range", "close enough"), ("poor", "no close sound in the library"))
    ticks = [(0.93, "exact"), (1 - 1 / _WORST_MATCH, "unrelated")]
    return Panel(f"Match{legend}", pictures.chart(duration_s, body), ticks)
