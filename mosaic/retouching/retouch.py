"""A recording in its own voice, with every edit that the settings ask for."""

from dataclasses import replace

import numpy as np

from mosaic.audio.channels import to_mono
from mosaic.errors import MosaicError
from mosaic.mixing.choir import mix_choir
from mosaic.mixing.record import Conversion, SungLine
from mosaic.performance.choir import humanised
from mosaic.performance.edits import edited
from mosaic.performance.key import with_found_key
from mosaic.performance.record import Performance
from mosaic.performance.stretching import stretched
from mosaic.retouching.voice import RecordedVoice
from mosaic.settings import Settings
from mosaic.stems.guide import analyse_guide
from mosaic.stems.recovery import dry_lead
from mosaic.system.arrays import Floats
from mosaic.system.progress import Progress, unwatched


def check_encoder(settings: Settings) -> None:
    settings.refuse_encoder("retouch", "it searches a library, and retouch has none")


def check_settings(settings: Settings) -> None:
    check_encoder(settings)
    if settings.transpose == "auto":
        raise MosaicError("transpose auto needs a library's range; give a number of semitones")


def prepared(
    samples: Floats, rate: int, settings: Settings, *, is_mono: bool = False
) -> tuple[Floats, Performance]:
    """The channels that are to be changed, and their analysis.

    ``is_mono`` is for a voice that will get its place in the stereo field from the guide's effects.
    """
    mono = to_mono(samples, rate)
    channels = voice_channels(mono if is_mono else samples, rate, settings)
    return channels, analyse_guide(mono, rate, stem=settings.stem)


def voice_channels(samples: Floats, rate: int, settings: Settings) -> Floats:
    """With the effects of a stem taken out. A choir is stereo, so it folds more channels down."""
    if samples.ndim > 1 and samples.shape[1] > 2 and settings.choir > 1:
        samples = to_mono(samples, rate)
    return np.apply_along_axis(dry_lead, 0, samples, rate) if settings.stem else samples


def retouched(
    voice: RecordedVoice,
    guide: Performance,
    settings: Settings,
    rate: int | None = None,
    progress: Progress = unwatched,
    sources: Floats | None = None,
) -> Conversion:
    """``voice`` with the pitch and level of ``guide``, and every edit on top.

    If notes were moved in time, ``sources`` gives the voice's frame for each of the guide's.
    """
    check_settings(settings)
    settings = with_found_key(settings, guide)
    guide, when = stretched(guide, float(settings.stretch))
    if sources is not None:
        when = np.interp(when, np.arange(len(sources)), sources)
    line = guide.at_rate(rate or guide.rate)

    def sing_member(number: int, own: Settings) -> tuple[Floats, SungLine]:
        progress("Rendering", number, settings.choir)
        wanted = edited(line, replace(own, legato=False), float(own.transpose))
        own_when = when
        if settings.choir > 1:
            wanted, late_frames = humanised(wanted, own.seed)
            own_when = np.interp(late_frames, np.arange(len(when)), when)
        return voice.sing(wanted, own_when, own), SungLine(float(own.transpose), wanted)

    mix = mix_choir(
        settings, settings.choir, sing_member, lambda _: voice.sing(line, when, Settings())
    )
    return Conversion(mix.samples, line.rate, guide, mix.lead, mix.lowered_db, settings.tune)
