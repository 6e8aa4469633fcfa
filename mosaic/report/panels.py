"""The panels of a conversion, as the report and the studio show them."""

from typing import NamedTuple

import numpy as np

from mosaic.advice import POOR_MATCH, poor_passages
from mosaic.audio.channels import to_mono
from mosaic.audio.reading import Recording
from mosaic.dsp.frames import FRAME_RATE, NARROW_HOP, NARROW_RATE, to_power, to_semitones
from mosaic.dsp.tracks import gaps_filled, interpolated_at
from mosaic.mixing.record import Conversion, LibraryLine, SungLine
from mosaic.performance.analysing import analyse
from mosaic.performance.record import Performance
from mosaic.report import pictures
from mosaic.report.stretches import stretches, take_names
from mosaic.scales import note_name
from mosaic.system.arrays import Floats, float32

_FREQUENCY_LABELS = {500: "500 Hz", 1000: "1 kHz", 2000: "2 kHz", 4000: "4 kHz", 8000: "8 kHz"}

_PITCH_PERCENTILES = (0.5, 99.5)  # so that a stray frame does not set the scale
_PITCH_MARGIN_SEMITONES = 3
_MIDDLE_C = 60  # the panel's centre where there is no pitch
_WIDE_SPAN_SEMITONES = 48  # from here on, there is room for only one label an octave

_LEVEL_RANGE_DB = 60
_LEVEL_HEADROOM_DB = 3
_LEVEL_TICKS_DB = range(-160, 1, 20)

_MOST_TAKE_LABELS = 10  # more would overlap
_WORST_MATCH = 1.2  # the panel's bottom; unrelated frames score about 1
_EXACT_LABEL_HEIGHT = 0.93  # a little under the top, so that the label fits


class Panel(NamedTuple):
    title: str  # HTML
    picture: str  # HTML
    ticks: list[tuple[float, str]]  # heights from 0 to 1, and their labels


def panels(conversion: Conversion, guide: Recording) -> tuple[list[Panel], Performance]:
    """The panels for a mono guide, and the analysis of the output that they show."""
    line = conversion.lead
    samples = to_mono(conversion.samples, conversion.rate)
    output = analyse(samples, conversion.rate)
    duration_s = len(samples) / conversion.rate
    shown = [
        _spectrogram_panel("Guide", guide.samples, guide.rate),
        _spectrogram_panel("Output", samples, conversion.rate),
        _pitch_panel(line, output, duration_s),
        _level_panel(line.performance, output, duration_s),
    ]
    if isinstance(line, LibraryLine):
        shown += [_mosaic_panel(line, duration_s), _match_panel(line, duration_s)]
    return shown, output


def pitch_tone(guide: Performance) -> Recording:
    """A mono triangle wave at the guide's pitch and level, to play for a score or a text."""
    count = guide.sample_count * NARROW_RATE // guide.rate
    frames = np.arange(count) / NARROW_HOP
    pitch_hz = interpolated_at(gaps_filled(guide.pitch_hz), frames)
    cycles = np.cumsum(pitch_hz, dtype=np.float64) / NARROW_RATE
    triangle = 4 * np.abs(cycles % 1 - 0.5) - 1
    peaks = np.sqrt(3 * to_power(guide.level_db))  # a triangle's mean square is a third
    gains = interpolated_at(peaks * guide.voiced, frames)
    return Recording(float32(gains * triangle), NARROW_RATE)


def _spectrogram_panel(title: str, samples: Floats, rate: int) -> Panel:
    heights = pictures.spectrogram_height(np.array(list(_FREQUENCY_LABELS), float))
    ticks = list(zip(heights, _FREQUENCY_LABELS.values(), strict=True))
    return Panel(title, pictures.spectrogram(samples, rate), ticks)


def _pitch_panel(line: SungLine, output: Performance, duration_s: float) -> Panel:
    guide = line.performance
    guide_notes = to_semitones(guide.pitch_hz)
    voiced_notes = guide_notes[guide.voiced] if guide.voiced.any() else np.array([_MIDDLE_C])
    bounds = list(np.percentile(voiced_notes, _PITCH_PERCENTILES))
    library_range = None
    if isinstance(line, LibraryLine):
        library_range = to_semitones(np.array(line.library.pitch_range_hz))
        bounds.extend(library_range)
    bottom = min(bounds) - _PITCH_MARGIN_SEMITONES
    span = max(bounds) - min(bounds) + 2 * _PITCH_MARGIN_SEMITONES

    body = pictures.line((guide_notes - bottom) / span, guide.voiced, "guide")
    body += pictures.line((to_semitones(output.pitch_hz) - bottom) / span, output.voiced, "output")
    legend = _legend(guide="guide, after edits", output="output")
    if library_range is not None:
        low, high = (library_range - bottom) / span
        body = pictures.band(low, high, "range") + body
        legend += _legend(range="library's range")

    step = 6 if span < _WIDE_SPAN_SEMITONES else 12
    ticks = [((note - bottom) / span, note_name(note)) for note in range(0, 128, step)]
    return Panel(f"Pitch{legend}", pictures.chart(duration_s, body), ticks)


def _level_panel(guide: Performance, output: Performance, duration_s: float) -> Panel:
    peak_db = float(max(guide.level_db.max(), output.level_db.max()))
    floor_db = peak_db + _LEVEL_HEADROOM_DB - _LEVEL_RANGE_DB

    def curve(level_db: Floats, css_class: str) -> str:
        heights = (level_db - floor_db) / _LEVEL_RANGE_DB
        return pictures.line(heights, level_db > floor_db, css_class)

    body = curve(guide.level_db, "guide") + curve(output.level_db, "output")
    ticks = [((db - floor_db) / _LEVEL_RANGE_DB, f"{db} dB") for db in _LEVEL_TICKS_DB]
    legend = _legend(guide="guide", output="output")
    return Panel(f"Level{legend}", pictures.chart(duration_s, body), ticks)


def _mosaic_panel(line: LibraryLine, duration_s: float) -> Panel:
    """The library runs down the panel, take after take."""
    take_starts = line.library.take_starts
    frame_count = take_starts[-1]
    names = take_names(line)
    played = stretches(line)
    first_frames = [take_starts[each.take] + each.take_start_s * FRAME_RATE for each in played]
    body = pictures.tiles(played, [1 - frame / frame_count for frame in first_frames], names)

    take_middles = (take_starts[1:] + take_starts[:-1]) / 2
    ticks = list[tuple[float, str]]()
    for name, height in zip(names, 1 - take_middles / frame_count, strict=True):
        if not ticks or ticks[-1][0] - height >= 1 / _MOST_TAKE_LABELS:
            ticks.append((height, name))
    legend = _legend(note="where in the library each stretch came from; point at one to name it")
    return Panel(f"Mosaic{legend}", pictures.chart(duration_s, body), ticks)


def _match_panel(line: LibraryLine, duration_s: float) -> Panel:
    body = "".join(
        pictures.band(0, 1, "poor", passage.start, passage.stop) for passage in poor_passages(line)
    )
    body += pictures.band(1 - POOR_MATCH / _WORST_MATCH, 1, "range")
    body += pictures.line(1 - line.mismatch / _WORST_MATCH, line.performance.sounding, "output")
    legend = _legend(range="close enough", poor="no close sound in the library")
    ticks = [(_EXACT_LABEL_HEIGHT, "exact"), (1 - 1 / _WORST_MATCH, "unrelated")]
    return Panel(f"Match{legend}", pictures.chart(duration_s, body), ticks)


def _legend(**text_by_css_class: str) -> str:
    return "".join(
        f' <small class="{css_class}">{text}</small>'
        for css_class, text in text_by_css_class.items()
    )
