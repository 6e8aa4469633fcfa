"""One self-contained HTML page about one conversion."""

import html
import json
from importlib import resources
from string import Template
from typing import NamedTuple

import numpy as np

from mosaic.analysis.frames import FRAME_RATE, NARROW_HOP, NARROW_RATE, to_power, to_semitones
from mosaic.analysis.tracks import between, bridged
from mosaic.audio.channels import to_mono
from mosaic.audio.reading import Recording
from mosaic.audio.writing import encode, rate_for
from mosaic.performance.analysing import analyse
from mosaic.performance.record import Performance
from mosaic.pipeline import Conversion, Line, Part
from mosaic.report import pictures
from mosaic.report.advice import POOR_MATCH, advice, clock, poor_passages, range_text
from mosaic.report.measures import agreement
from mosaic.report.stretches import Stretch, stretches, take_names
from mosaic.scales import note_name
from mosaic.system.arrays import Floats, float32
from mosaic.system.text import printable
from mosaic.system.threads import in_parallel

_LEVEL_RANGE_DB = 60
_WORST_MATCH = 1.2
_MOST_TAKE_LABELS = 10


class _Panel(NamedTuple):
    title: str  # HTML
    picture: str
    ticks: list[tuple[float, str]]


def report_page(conversion: Conversion, guide: Recording | None, guide_name: str) -> str:
    """A score or a text has no ``guide`` to listen to, so its pitch is hummed."""
    line, rate = conversion.lead, conversion.rate
    guide = guide or _hummed(conversion.guide)
    guide_samples, output_samples = (
        to_mono(guide.samples, guide.rate),
        to_mono(conversion.samples, rate),
    )
    output, duration_s = analyse(output_samples, rate), len(output_samples) / rate
    heard = (
        output_samples if conversion.samples.size > 2 * len(output_samples) else conversion.samples
    )
    guide_audio, output_audio = in_parallel(
        lambda each: _mp3(*each), ((guide_samples, guide.rate), (heard, rate))
    )
    panels = [
        _spectrogram("Guide", guide_samples, guide.rate),
        _spectrogram("Output", output_samples, rate),
        _pitch(line, output, duration_s),
        _level(line.performance, output, duration_s),
    ]
    figures = [
        ("Length", clock(duration_s)),
        ("Transposed", f"{line.transpose:+g} semitones"),
        *agreement(line.performance, output).rows()[:4],
    ]
    stretch = round(duration_s * guide.rate / len(guide_samples), 4)
    data: dict[str, object] = {"duration": duration_s, "stretch": stretch}
    credit = ""
    if isinstance(line, Part):
        found, credit = stretches(line), line.library.credit
        panels += [_mosaic(line, found, duration_s), _match(line, duration_s)]
        figures.insert(
            2, ("Library", f"{clock(line.library.duration_s)}, {range_text(line.library)}")
        )
        data |= {"takes": take_names(line), "stretches": np.round(found, 2).tolist()}
    return Template(_asset("page.html")).substitute(
        name=html.escape(printable(guide_name)),
        credit=html.escape(printable(credit)),
        style=_asset("page.css"),
        script=_asset("page.js"),
        data=json.dumps(data).replace("<", "\\u003c"),
        guide_audio=guide_audio,
        output_audio=output_audio,
        figures="".join(f"<div><dt>{name}</dt><dd>{value}</dd></div>" for name, value in figures),
        axes="".join(
            f"<section><h3></h3><div>{pictures.axis(p.ticks)}</div></section>" for p in panels
        ),
        panels="".join(
            f"<section><h3>{p.title}</h3><div>{p.picture}</div></section>" for p in panels
        ),
        advice="".join(f"<li>{html.escape(text)}</li>" for text in advice(conversion)),
    )


def _hummed(guide: Performance) -> Recording:
    count = guide.sample_count * NARROW_RATE // guide.rate
    frames = np.arange(count) / NARROW_HOP
    turns = np.cumsum(between(bridged(guide.pitch_hz), frames), dtype=np.float64) / NARROW_RATE
    triangle = 4 * np.abs(turns % 1 - 0.5) - 1
    gains = between(np.sqrt(3 * to_power(guide.level_db)) * guide.voiced, frames)
    return Recording(float32(gains * triangle), NARROW_RATE)


def _asset(name: str) -> str:
    return resources.files("mosaic.report").joinpath(name).read_text("utf-8")


def _mp3(samples: Floats, rate: int) -> str:
    """MP3, because every browser plays it."""
    encoded = encode(Recording(samples.clip(-1, 1), rate), "mp3", rate_for("mp3", rate))
    return pictures.data_uri("audio/mpeg", bytes(encoded))


def _spectrogram(title: str, samples: Floats, rate: int) -> _Panel:
    heights = pictures.spectrogram_height(np.array([500.0, 1000, 2000, 4000, 8000]))
    labels = ("500 Hz", "1 kHz", "2 kHz", "4 kHz", "8 kHz")
    return _Panel(
        title, pictures.spectrogram(samples, rate), list(zip(heights, labels, strict=True))
    )


def _legend(*entries: tuple[str, str]) -> str:
    return "".join(f' <small class="{kind}">{text}</small>' for kind, text in entries)


def _pitch(line: Line, output: Performance, duration_s: float) -> _Panel:
    wanted, sung = to_semitones(line.performance.pitch_hz), to_semitones(output.pitch_hz)
    notes = wanted[line.performance.voiced] if line.performance.voiced.any() else np.array([60])
    reach = to_semitones(np.array(line.library.pitch_range_hz)) if isinstance(line, Part) else None
    bounds = [*np.percentile(notes, (0.5, 99.5)), *(() if reach is None else reach)]
    low, span = min(bounds) - 3, max(bounds) - min(bounds) + 6
    body = pictures.line((wanted - low) / span, line.performance.voiced, "guide")
    body += pictures.line((sung - low) / span, output.voiced, "output")
    legend = _legend(("guide", "guide, after edits"), ("output", "output"))
    if reach is not None:
        body = pictures.band((reach[0] - low) / span, (reach[1] - low) / span, "range") + body
        legend += _legend(("range", "library's range"))
    ticks = [
        ((note - low) / span, note_name(note)) for note in range(0, 128, 6 if span < 48 else 12)
    ]
    return _Panel(f"Pitch{legend}", pictures.chart(duration_s, body), ticks)


def _level(guide: Performance, output: Performance, duration_s: float) -> _Panel:
    floor_db = float(max(guide.level_db.max(), output.level_db.max())) + 3 - _LEVEL_RANGE_DB
    body = "".join(
        pictures.line((each.level_db - floor_db) / _LEVEL_RANGE_DB, each.level_db > floor_db, kind)
        for each, kind in ((guide, "guide"), (output, "output"))
    )
    ticks = [((db - floor_db) / _LEVEL_RANGE_DB, f"{db} dB") for db in range(-160, 1, 20)]
    legend = _legend(("guide", "guide"), ("output", "output"))
    return _Panel(f"Level{legend}", pictures.chart(duration_s, body), ticks)


def _mosaic(part: Part, found: list[Stretch], duration_s: float) -> _Panel:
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
    return _Panel(
        f"Mosaic{legend}", pictures.chart(duration_s, pictures.tiles(found, heights)), ticks
    )


def _match(part: Part, duration_s: float) -> _Panel:
    body = "".join(
        pictures.band(0, 1, "poor", each.start, each.stop) for each in poor_passages(part)
    )
    body += pictures.band(1 - POOR_MATCH / _WORST_MATCH, 1, "range")
    body += pictures.line(1 - part.mismatch / _WORST_MATCH, part.performance.sounding, "output")
    legend = _legend(("range", "close enough"), ("poor", "no close sound in the library"))
    ticks = [(0.93, "exact"), (1 - 1 / _WORST_MATCH, "unrelated")]
    return _Panel(f"Match{legend}", pictures.chart(duration_s, body), ticks)
