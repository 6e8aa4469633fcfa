"""A guide as users bring it: analysed, with its lead recovered or its flaw named."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mosaic.analysis.cleaning import cleaned
from mosaic.audio.resampling import resample
from mosaic.dsp.frames import FRAME_RATE, NARROW_RATE, WIDE_HOP, WIDE_RATE
from mosaic.encoder.features import encode_samples
from mosaic.encoder.whisper import Whisper
from mosaic.performance.analysing import analyse_cleaned
from mosaic.performance.record import Flaw, Performance, joined
from mosaic.stems.diagnosis import diagnose, has_echo
from mosaic.stems.recovery import recovered
from mosaic.system import scratch
from mosaic.system.arrays import Floats, Ints
from mosaic.system.threads import even_blocks, meanwhile

_RECOVERED = (Flaw.ECHO, Flaw.REVERB, Flaw.BACKING)
_SECTION_SAMPLES = 15_000_000  # a song of five minutes is analysed in one piece
_LONGEST_SECTION_S = 340
_MARGIN_S = 3


def analyse_guide(
    samples: Floats, rate: int, *, stem: bool, whisper: Whisper | None = None
) -> Performance:
    """``analyse``, of the dry lead if the samples are a ``stem``, with any encoder's features."""
    longest_s = min(_SECTION_SAMPLES // rate, _LONGEST_SECTION_S)
    sections = even_blocks(-(-len(samples) // rate), longest_s)
    if len(sections) == 1:
        return _analysed(samples, rate, stem, whisper)
    flaws = []

    def parts() -> Iterator[Performance]:
        for seconds in sections:
            start_s = max(0, seconds.start - _MARGIN_S)
            section = samples[start_s * rate : (seconds.stop + _MARGIN_S) * rate]
            part = _analysed(section, rate, stem, whisper)
            flaws.append(part.flaw)
            stop = None if seconds is sections[-1] else (seconds.stop - start_s) * FRAME_RATE
            yield part.part(slice((seconds.start - start_s) * FRAME_RATE, stop))

    guide, heard = joined(parts()), [flaw for flaw in flaws if flaw is not Flaw.SILENCE]
    flaw = max(heard, key=heard.count, default=Flaw.SILENCE)
    return replace(guide, sample_count=len(samples), flaw=flaw, known_loud_db=None)


def _analysed(samples: Floats, rate: int, stem: bool, whisper: Whisper | None) -> Performance:
    given = cleaned(samples, rate)
    samples = recovered(given, rate) if stem else given
    with meanwhile(lambda: has_echo(samples, rate)) as echoes:
        guide = analyse_cleaned(samples, rate)
        flaw = diagnose(samples, rate, guide, echoes=echoes())
    if whisper:
        narrow = resample(samples, rate, NARROW_RATE)
        guide = replace(guide, features=encode_samples(whisper, narrow, len(guide)))
    # What recovery leaves of a backing or a room must not be heard.
    waveform = _waveform(samples, rate, len(guide), is_dry=samples is given and flaw is None)
    # What lies between the harmonics is then no growl of the lead's.
    growl = guide.growl * (flaw is not Flaw.SECOND_VOICE)
    flaw = None if stem and flaw in _RECOVERED else flaw
    return replace(guide, growl=growl, flaw=flaw, waveform=waveform)


def _waveform(samples: Floats, rate: int, frame_count: int, *, is_dry: bool) -> Ints:
    """Silence stands in for a section that is not one dry voice."""
    hops = np.zeros((frame_count, WIDE_HOP), np.int16)
    if is_dry:
        wide = resample(samples, rate, WIDE_RATE, count=hops.size)
        scale = np.float32(np.iinfo(np.int16).max / max(scratch.peak(wide), 1e-30))
        np.multiply(wide.reshape(hops.shape), scale, out=hops, casting="unsafe")
    return hops
