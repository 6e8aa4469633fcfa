"""A recorded guide in its own voice, with other pitches, length or timbre."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mosaic.audio.channels import to_mono
from mosaic.audio.reading import read_audio
from mosaic.engines.voice import Voice
from mosaic.errors import MosaicError, about
from mosaic.library.record import Library
from mosaic.performance.choir import humanised, member_settings
from mosaic.performance.csv_file import read_csv, with_table
from mosaic.performance.edits import edited
from mosaic.performance.key import with_found_key
from mosaic.performance.note_editing import louder_db, unused_edit_warnings, with_note_edits
from mosaic.performance.notes_file import read_note_edits
from mosaic.performance.record import Performance
from mosaic.performance.stretching import stretched
from mosaic.pipeline import Conversion, Line, Made, with_guide_effects
from mosaic.rendering.level import make_headroom
from mosaic.rendering.mixing import spread, with_dry
from mosaic.settings import Settings
from mosaic.stems.guide import analyse_guide
from mosaic.stems.recovery import dry_lead
from mosaic.system.arrays import Floats
from mosaic.system.progress import Progress, unwatched


@dataclass(frozen=True)
class Retouching:
    channel: int | None = None
    performance: Path | None = None
    keeps_effects: bool = False
    notes: Path | None = None

    def inputs(self, path: Path) -> list[Path]:
        return [each for each in (path, self.performance, self.notes) if each]

    def make(
        self,
        path: Path,
        libraries: Sequence[Library],
        settings: Settings,
        *,
        rate: int | None,
        progress: Progress = unwatched,
    ) -> Made:
        table = read_csv(self.performance) if self.performance else None
        edits = read_note_edits(self.notes)
        recording = read_audio(path, channel=self.channel, mono=False)
        progress("Analysing the guide", 0, 1)
        with about(path):
            samples, guide = prepared(
                recording.samples, recording.rate, settings, is_mono=self.keeps_effects
            )
        with about(self.performance):
            wanted = guide if table is None else with_table(guide, table)
        changed = with_note_edits(wanted, edits)
        sources = changed.time_map.sources(len(guide))
        with about(path):
            voice = Voice(samples, guide)
            conversion = retouched(voice, changed.performance, settings, rate, progress, sources)
        if self.keeps_effects:
            conversion = with_guide_effects(conversion, recording, settings)
        warnings = [recording.note] if recording.note else []
        warnings += unused_edit_warnings(edits, guide)
        # A table sets its own levels, which a remix must not undo.
        matched_stem = None if self.performance else lambda: recording
        return Made(conversion, warnings, recording, matched_stem, louder_db(guide, changed.gains))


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
    voice: Voice,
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
    line, leads = guide.at_rate(rate or guide.rate), list[Line]()

    def voices() -> Iterator[Floats]:
        for number, own in enumerate(member_settings(settings, settings.choir)):
            progress("Rendering", number, settings.choir)
            wanted, moments = edited(line, replace(own, legato=False), float(own.transpose)), when
            if settings.choir > 1:
                wanted, late = humanised(wanted, own.seed)
                moments = np.interp(late, np.arange(len(when)), when)
            if not leads:
                leads.append(Line(float(own.transpose), wanted))
            yield voice.sing(wanted, moments, own)

    samples = spread(voices(), settings.choir)
    if settings.mix < 1:
        samples = with_dry(samples, voice.sing(line, when, Settings()), settings.mix)
    return Conversion(samples, line.rate, guide, leads[0], make_headroom(samples), settings.tune)
