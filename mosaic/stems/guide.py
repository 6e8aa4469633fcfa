"""A guide as users bring it: analysed, with its lead recovered or its flaw named."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mosaic.analysis.cleaning import cleaned
from mosaic.analysis.envelope import spectral_envelope
from mosaic.audio.resampling import resample
from mosaic.dsp.frames import FRAME_RATE, NARROW_RATE, WIDE_HOP, WIDE_RATE, frame_count
from mosaic.encoder.features import encode_samples
from mosaic.encoder.whisper import Whisper
from mosaic.performance.analysing import analyse_cleaned
from mosaic.performance.record import Flaw, Performance, joined
from mosaic.stems.diagnosis import diagnose, diagnose_recovered, has_echo
from mosaic.stems.recovery import recover_lead
from mosaic.system import scratch
from mosaic.system.arrays import Floats, Ints
from mosaic.system.threads import even_blocks, in_background

RECOVERABLE_FLAWS = (Flaw.ECHO, Flaw.REVERB, Flaw.BACKING)

# A song of five minutes is analysed in one piece, and a longer guide in sections, for flat memory.
_MOST_SECTION_SAMPLES = 15_000_000
_LONGEST_SECTION_S = 340
_MARGIN_S = 3  # of context on each side of a section, so that its edges are analysed as in a whole


class _Lead(NamedTuple):
    samples: Floats
    performance: Performance
    flaw: Flaw | None
    is_dry: bool  # one dry voice as it was recorded, with nothing taken out


def analyse_guide(
    samples: Floats, rate: int, *, stem: bool, whisper: Whisper | None = None
) -> Performance:
    """``analyse`` mono samples at ``rate`` Hz, and name their flaw.

    With ``stem`` it is their dry lead that is analysed, and ``whisper`` adds its features.
    """
    longest_s = min(_MOST_SECTION_SAMPLES // rate, _LONGEST_SECTION_S)
    duration_s = -(-len(samples) // rate)  # rounded up
    sections_s = even_blocks(duration_s, longest_s)
    if len(sections_s) == 1:
        return _analysed_section(samples, rate, stem, whisper)
    flaws = []

    def parts() -> Iterator[Performance]:
        for section_s in sections_s:
            start_s = max(0, section_s.start - _MARGIN_S)
            stop_s = section_s.stop + _MARGIN_S
            padded = _analysed_section(samples[start_s * rate : stop_s * rate], rate, stem, whisper)
            flaws.append(padded.flaw)
            start_frame = (section_s.start - start_s) * FRAME_RATE
            stop_frame = (section_s.stop - start_s) * FRAME_RATE
            is_last = section_s is sections_s[-1]
            yield padded.part(slice(start_frame, None if is_last else stop_frame))

    guide = joined(parts())
    return replace(guide, sample_count=len(samples), flaw=_commonest(flaws), known_loud_db=None)


def _commonest(flaws: list[Flaw | None]) -> Flaw | None:
    """A guide is silent only if all its sections are."""
    sounding = [flaw for flaw in flaws if flaw is not Flaw.SILENCE]
    return max(sounding, key=sounding.count, default=Flaw.SILENCE)


def _analysed_section(
    samples: Floats, rate: int, stem: bool, whisper: Whisper | None
) -> Performance:
    samples = cleaned(samples, rate)
    lead = _lead_of_stem(samples, rate) if stem else _lead_as_given(samples, rate)
    guide = lead.performance
    if whisper:
        narrow = resample(lead.samples, rate, NARROW_RATE)
        guide = replace(guide, features=encode_samples(whisper, narrow, len(guide)))
    if lead.flaw is Flaw.SECOND_VOICE:
        # What lies between the harmonics is then no growl of the lead's.
        guide = replace(guide, growl=np.zeros_like(guide.growl))
    return replace(guide, flaw=lead.flaw, waveform=_waveform(lead, rate))


def _lead_as_given(samples: Floats, rate: int) -> _Lead:
    with in_background(lambda: has_echo(samples, rate)) as echo_is_found:
        guide = analyse_cleaned(samples, rate)
        flaw = diagnose(samples, rate, guide, is_echoing=echo_is_found())
    return _Lead(samples, guide, flaw, is_dry=flaw is None)


def _lead_of_stem(stem: Floats, rate: int) -> _Lead:
    samples, untouched_analysis = recover_lead(stem, rate)
    if untouched_analysis is None:
        guide = analyse_cleaned(samples, rate)
        return _Lead(samples, guide, diagnose_recovered(samples, rate, guide), is_dry=False)
    guide = _at_full_band(untouched_analysis, samples, rate)
    flaw = diagnose(samples, rate, guide, is_echoing=False)  # recovery has searched for echoes
    reported_flaw = None if flaw in RECOVERABLE_FLAWS else flaw
    return _Lead(samples, guide, reported_flaw, is_dry=flaw is None)


def _at_full_band(narrow: Performance, samples: Floats, rate: int) -> Performance:
    """``analyse_cleaned``, given its result at ``NARROW_RATE``. Only the envelope needs more."""
    if len(narrow) != frame_count(len(samples), rate):  # resampling rounded the length
        return analyse_cleaned(samples, rate)
    envelope_db = spectral_envelope(samples, rate, narrow.measured_hz)
    return replace(narrow, envelope_db=envelope_db, rate=rate, sample_count=len(samples))


def _waveform(lead: _Lead, rate: int) -> Ints:
    """Silence unless the lead is dry: what is left of a backing or a room must not be heard."""
    hops = np.zeros((len(lead.performance), WIDE_HOP), np.int16)
    if lead.is_dry:
        wide = resample(lead.samples, rate, WIDE_RATE, count=hops.size)
        scale = np.float32(np.iinfo(np.int16).max / max(scratch.peak(wide), 1e-30))
        np.multiply(wide.reshape(hops.shape), scale, out=hops, casting="unsafe")
    return hops
