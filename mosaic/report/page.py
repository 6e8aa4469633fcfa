"""One self-contained HTML page about one conversion."""

import html
import json
from importlib import resources
from string import Template

import numpy as np

from mosaic.advice import clock, tips
from mosaic.audio.channels import to_mono
from mosaic.audio.reading import Recording
from mosaic.audio.writing import encode, rate_for
from mosaic.library.coverage import range_text
from mosaic.mixing.record import Conversion, LibraryLine
from mosaic.report import pictures
from mosaic.report.measures import agreement
from mosaic.report.panels import hummed, panels
from mosaic.report.stretches import stretches, take_names
from mosaic.settings import Settings
from mosaic.system.text import printable
from mosaic.system.threads import in_parallel


def report_page(
    conversion: Conversion, settings: Settings, guide: Recording | None, guide_name: str
) -> str:
    line, rate, heard = conversion.lead, conversion.rate, conversion.samples
    guide = guide or hummed(conversion.guide)
    guide = Recording(to_mono(guide.samples, guide.rate), guide.rate)
    duration_s = len(heard) / rate
    if heard.size > 2 * len(heard):  # an MP3 holds two channels
        heard = to_mono(heard, rate)
    guide_audio, output_audio = in_parallel(_mp3, (guide, Recording(heard, rate)))
    shown, output = panels(conversion, guide)
    figures = [
        ("Length", clock(duration_s)),
        ("Transposed", f"{line.transpose:+g} semitones"),
        *agreement(line.performance, output).rows()[:4],
    ]
    stretch = round(duration_s * guide.rate / len(guide.samples), 4)
    data: dict[str, object] = {"duration": duration_s, "stretch": stretch}
    credit = ""
    if isinstance(line, LibraryLine):
        found, credit = stretches(line), line.library.credit
        figures.insert(
            2, ("Library", f"{clock(line.library.duration_s)}, {range_text(line.library)}")
        )
        data |= {"takes": take_names(line), "stretches": np.round(found, 2).tolist()}
    return Template(_asset("page.html")).substitute(
        name=html.escape(printable(guide_name)),
        credit=html.escape(printable(credit)),
        style=_asset("page.css") + _asset("panels.css"),
        script=_asset("page.js"),
        data=json.dumps(data).replace("<", "\\u003c"),
        guide_audio=guide_audio,
        output_audio=output_audio,
        figures="".join(f"<div><dt>{name}</dt><dd>{value}</dd></div>" for name, value in figures),
        axes="".join(
            f"<section><h3></h3><div>{pictures.axis(p.ticks)}</div></section>" for p in shown
        ),
        panels="".join(
            f"<section><h3>{p.title}</h3><div>{p.picture}</div></section>" for p in shown
        ),
        advice="".join(f"<li>{html.escape(tip.text)}</li>" for tip in tips(conversion, settings)),
    )


def _asset(name: str) -> str:
    return resources.files("mosaic.report").joinpath(name).read_text("utf-8")


def _mp3(sound: Recording) -> str:
    """MP3, because every browser plays it."""
    clipped = Recording(sound.samples.clip(-1, 1), sound.rate)
    return pictures.data_uri(
        "audio/mpeg", bytes(encode(clipped, "mp3", rate_for("mp3", sound.rate)))
    )
