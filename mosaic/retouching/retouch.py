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


def channels_and_guide(
    samples: Floats, rate: int, settings: Settings, *, is_mono: bool = False
) -> tuple[Floats, Performance]:
    """The channels that are to be changed, and their analysis.

    Samples are shaped (count,) or (count, channels). ``is_mono`` is for a voice that will get its
    place in the stereo field from the guide's effects.
    """
    mono = to_mono(samples, rate)
    channels = voice_channels(mono if is_mono else samples, rate, settings)
    return channels, analyse_guide(mono, rate, stem=settings.stem)


def voice_channels(samples: Floats, rate: int, settings: Settings) -> Floats:
    """The samples, shaped (count,) or (count, channels), with the effects of a stem taken out."""
    is_surround = samples.ndim > 1 and samples.shape[1] > 2
    if is_surround and settings.choir > 1:  # a choir is stereo
        samples = to_mono(samples, rate)
    if settings.stem:
        return np.apply_along_axis(dry_lead, 0, samples, rate)
    return samples


def retouched(
    voice: RecordedVoice,
    guide: Performance,
    settings: Settings,
    rate: int | None = None,
    progress: Progress = unwatched,
    recorded_frames: Floats | None = None,
) -> Conversion:
    """``voice`` with the pitch and level of ``guide``, and every edit on top.

    The result is at ``rate``, or else at the guide's. If notes were moved in time,
    ``recorded_frames`` gives the voice's fractional frame for each of the guide's.
    """
    check_settings(settings)
    settings = with_found_key(settings, guide)
    guide, source_frames = stretched(guide, float(settings.stretch))
    if recorded_frames is not None:
        source_frames = _composed(recorded_frames, source_frames)
    line = guide.at_rate(rate or guide.rate)

    def sing_member(number: int, member: Settings) -> tuple[Floats, SungLine]:
        progress("Rendering", number, settings.choir)
        transpose = float(member.transpose)
        wanted = edited(line, replace(member, legato=False), transpose)
        member_frames = source_frames
        if settings.choir > 1:
            wanted, humanised_frames = humanised(wanted, member.seed)
            member_frames = _composed(source_frames, humanised_frames)
        return voice.sing(wanted, member_frames, member), SungLine(transpose, wanted)

    def dry_of_length(_count: int) -> Floats:
        return voice.sing(line, source_frames, Settings())

    mix = mix_choir(settings, settings.choir, sing_member, dry_of_length)
    return Conversion(mix.samples, line.rate, guide, mix.lead, mix.lowered_db, settings.tune)


def _composed(earlier_map: Floats, later_map: Floats) -> Floats:
    """The one time map that does what two did, one after the other."""
    return np.interp(later_map, np.arange(len(earlier_map)), earlier_map)
