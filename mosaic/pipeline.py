"""One conversion, from the guide's samples to the output's."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from mosaic.audio.reading import Recording
from mosaic.audio.resampling import resample
from mosaic.engines.voice import Voice
from mosaic.library.record import Library
from mosaic.performance.choir import humanised, member_settings
from mosaic.performance.edits import edited
from mosaic.performance.fit import best_move
from mosaic.performance.record import Performance
from mosaic.performance.stretching import stretched
from mosaic.rendering.level import make_headroom
from mosaic.rendering.mixing import spread, with_dry
from mosaic.rendering.render import render
from mosaic.selection.select import select
from mosaic.settings import Settings
from mosaic.system.arrays import Floats, Ints
from mosaic.system.progress import Progress, unwatched


@dataclass(frozen=True)
class Line:
    """What one singer was asked for."""

    transpose: float
    performance: Performance


@dataclass(frozen=True)
class Part(Line):
    """A line, and which of a library's frames it was sung with."""

    library: Library
    frames: Ints
    mismatch: Floats


@dataclass(frozen=True)
class Conversion:
    samples: Floats  # (count,) or, for a choir, (count, 2)
    rate: int
    guide: Performance
    lead: Line  # the first singer
    lowered_db: float  # by how much the level was turned down so as not to clip


class Made(NamedTuple):
    """What a source makes of a file."""

    conversion: Conversion
    warnings: list[str]
    recording: Recording | None = None  # of the guide, where it is one


def resing(
    guide: Performance,
    libraries: Sequence[Library],
    settings: Settings,
    *,
    dry: Floats | None = None,
    rate: int | None = None,
    progress: Progress = unwatched,
) -> Conversion:
    """Sing an analysed guide, at its own rate or at ``rate``.

    ``dry``, the guide's samples, is needed only where ``settings.mix`` is.
    """
    plain, rate = guide, rate or guide.rate
    guide, when = stretched(plain, float(settings.stretch))
    count = max(settings.choir, len(libraries))
    leads: list[Part] = []

    def voices() -> Iterator[Floats]:
        for number, own in enumerate(member_settings(settings, count)):
            library = libraries[number % len(libraries)]
            auto = own.transpose == "auto"
            transpose = best_move(guide, library.pitch_range_hz) if auto else float(own.transpose)
            performance = edited(guide, own, transpose)
            if count > 1:
                performance, _ = humanised(performance, own.seed)
            progress("Choosing frames", 2 * number + 1, 2 * count + 1)
            selection = select(performance, library, own)
            performance = performance.at_rate(rate)
            if not leads:
                leads.append(
                    Part(transpose, performance, library, selection.frames, selection.mismatch)
                )
            progress("Rendering", 2 * number + 2, 2 * count + 1)
            yield render(performance, selection, library, own)

    samples = spread(voices(), count)
    if dry is not None and settings.mix < 1:
        if settings.stretch != 1:
            dry = Voice(dry, plain).sing(guide, when, Settings())
        dry = resample(dry, guide.rate, rate, count=len(samples))
        samples = with_dry(samples, dry, settings.mix)
    lowered_db = make_headroom(samples)
    progress("Rendering", 2 * count + 1, 2 * count + 1)
    return Conversion(samples, rate, guide, leads[0], lowered_db)
