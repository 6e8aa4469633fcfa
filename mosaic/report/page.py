"""One self-contained HTML page about one conversion."""

import html
import json
from importlib import resources
from string import Template

import numpy as np

from mosaic.advice import minutes_and_seconds, tips
from mosaic.audio.channels import to_mono
from mosaic.audio.reading import Recording
from mosaic.audio.writing import encode, rate_for
from mosaic.library.coverage import range_text
from mosaic.mixing.record import Conversion, LibraryLine, SungLine
from mosaic.performance.record import Performance
from mosaic.report import pictures
from mosaic.report.measures import agreement
from mosaic.report.panels import panels, pitch_tone
from mosaic.report.stretches import stretches, take_names
from mosaic.settings import Settings
from mosaic.system.text import printable
from mosaic.system.threads import in_parallel

_AGREEMENT_ROWS = 4  # those on gain and length matter only when two files are compared


def report_page(
    conversion: Conversion, settings: Settings, guide: Recording | None, guide_name: str
) -> str:
    """The page, with its sound and pictures inside it. A score or a text has no ``guide``."""
    line = conversion.lead
    guide = guide or pitch_tone(conversion.guide)
    guide = Recording(to_mono(guide.samples, guide.rate), guide.rate)
    duration_s = len(conversion.samples) / conversion.rate
    guide_audio, output_audio = in_parallel(_mp3_uri, (guide, _at_most_stereo(conversion)))
    shown, output = panels(conversion, guide)
    figures = _figures(line, output, duration_s)
    credit = line.library.credit if isinstance(line, LibraryLine) else ""
    return Template(_asset("page.html")).substitute(
        name=html.escape(printable(guide_name)),
        credit=html.escape(printable(credit)),
        style=_asset("page.css") + _asset("panels.css"),
        script=_asset("page.js"),
        data=_script_data(line, guide, duration_s),
        guide_audio=guide_audio,
        output_audio=output_audio,
        figures="".join(f"<div><dt>{name}</dt><dd>{value}</dd></div>" for name, value in figures),
        axes="".join(_section("", pictures.axis(panel.ticks)) for panel in shown),
        panels="".join(_section(panel.title, panel.picture) for panel in shown),
        advice="".join(f"<li>{html.escape(tip.text)}</li>" for tip in tips(conversion, settings)),
    )


def _figures(line: SungLine, output: Performance, duration_s: float) -> list[tuple[str, str]]:
    figures = [
        ("Length", minutes_and_seconds(duration_s)),
        ("Transposed", f"{line.transpose:+g} semitones"),
    ]
    if isinstance(line, LibraryLine):
        figures.append(
            (
                "Library",
                f"{minutes_and_seconds(line.library.duration_s)}, {range_text(line.library)}",
            )
        )
    return figures + agreement(line.performance, output).rows()[:_AGREEMENT_ROWS]


def _script_data(line: SungLine, guide: Recording, duration_s: float) -> str:
    """The JSON that ``page.js`` reads."""
    time_stretch = round(duration_s * guide.rate / len(guide.samples), 4)
    data: dict[str, object] = {"duration": duration_s, "stretch": time_stretch}
    if isinstance(line, LibraryLine):
        data["takes"] = take_names(line)
        data["stretches"] = np.round(stretches(line), 2).tolist()
    return json.dumps(data).replace("<", "\\u003c")  # a take's name must not close the script


def _section(title: str, body: str) -> str:
    return f"<section><h3>{title}</h3><div>{body}</div></section>"


def _asset(name: str) -> str:
    return resources.files("mosaic.report").joinpath(name).read_text("utf-8")


def _at_most_stereo(conversion: Conversion) -> Recording:
    samples = conversion.samples
    if samples.ndim > 1 and samples.shape[1] > 2:  # an MP3 holds two channels
        samples = to_mono(samples, conversion.rate)
    return Recording(samples, conversion.rate)


def _mp3_uri(sound: Recording) -> str:
    """MP3, because every browser plays it."""
    clipped = Recording(sound.samples.clip(-1, 1), sound.rate)
    encoded = encode(clipped, "mp3", rate_for("mp3", sound.rate))
    return pictures.data_uri("audio/mpeg", bytes(encoded))
