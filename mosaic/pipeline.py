"""One conversion, from the guide's samples to the output's."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mosaic.analysis.frames import WIDE_RATE
from mosaic.audio.reading import Recording
from mosaic.audio.resampling import resample
from mosaic.encoder.opening import open_encoder
from mosaic.library.encoding import with_encoding
from mosaic.library.record import Library
from mosaic.performance.blocks import LONGEST_BLOCK_FRAMES, blocks_of
from mosaic.performance.choir import humanised, member_settings
from mosaic.performance.edits import edited
from mosaic.performance.fit import best_move
from mosaic.performance.key import with_found_key
from mosaic.performance.record import Performance
from mosaic.performance.stretching import stretched
from mosaic.rendering.level import make_headroom
from mosaic.rendering.mixing import spread, with_dry
from mosaic.rendering.render import Renderer
from mosaic.selection.pool import Pool
from mosaic.selection.select import Selector
from mosaic.settings import Settings
from mosaic.system import scratch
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
    key: str | None = None  # that the notes were tuned to


class Made(NamedTuple):
    """What a source makes of a file."""

    conversion: Conversion
    warnings: list[str]
    recording: Recording | None = None  # of the guide, where it is one
    # Reads the guide with all its channels, if the new voice is to be as loud in a remix.
    read_stem: Callable[[], Recording] | None = None
    louder_db: float = 0.0  # than the guide, because single notes were turned up or down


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

    ``dry``, the guide's samples, is needed only where ``settings.mix`` is. If the settings have an
    encoder, the guide must have its features.
    """
    libraries = ready_for(settings, libraries, progress)
    settings = with_found_key(settings, guide)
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
            watched = _share(progress, number, count)
            samples, frames, mismatch = _sung(performance, library, own, rate, watched)
            if not leads:
                leads.append(Part(transpose, performance.at_rate(rate), library, frames, mismatch))
            yield samples

    samples = spread(voices(), count)
    if dry is not None and settings.mix < 1:
        if settings.stretch != 1:
            from mosaic.engines.voice import Voice  # off the usual start-up

            dry = Voice(dry, plain).sing(guide, when, Settings())
        dry = resample(dry, guide.rate, rate, count=len(samples))
        samples = with_dry(samples, dry, settings.mix)
    lowered_db = make_headroom(samples)
    progress("Rendering", 1, 1)
    return Conversion(samples, rate, guide, leads[0], lowered_db, settings.tune)


def with_guide_effects(conversion: Conversion, stem: Recording, settings: Settings) -> Conversion:
    """With the echo, reverb and panning of ``stem``, which is the guide with all its channels."""
    from mosaic.mixing.convolving import with_effects  # scipy.signal is slow to import

    voice = Recording(conversion.samples, conversion.rate)
    samples = with_effects(voice, stem, stretch=float(settings.stretch), seed=settings.seed)
    lowered_db = conversion.lowered_db + make_headroom(samples)
    return replace(conversion, samples=samples, lowered_db=lowered_db)


def ready_for(
    settings: Settings, libraries: Sequence[Library], progress: Progress = unwatched
) -> Sequence[Library]:
    """The libraries, with the encoding that the settings' encoder needs, if there is one."""
    whisper = open_encoder(settings, progress)
    if whisper is None:
        return libraries
    return [with_encoding(library, whisper, progress) for library in libraries]


def _sung(
    guide: Performance, library: Library, settings: Settings, rate: int, progress: Progress
) -> tuple[Floats, Ints, Floats]:
    """One singer's samples, and the frames and mismatch of their Selection."""
    selector = Selector(Pool.of(library, settings), settings)
    renderer, frames, mismatch = Renderer(library, settings, rate), [], []
    # The thesis's search and renderer know no blocks.
    is_classic = settings.matcher == "classic" or settings.renderer == "frames"

    def sounds() -> Iterator[Floats]:
        for block in blocks_of(guide, len(guide) if is_classic else LONGEST_BLOCK_FRAMES):
            start, stop = (block.first_frame + end for end in (block.own.start, block.own.stop))
            progress("Choosing frames", (3 * start + stop) // 4, len(guide))
            selection = selector.select(block)
            frames.append(selection.frames[block.own])
            mismatch.append(selection.mismatch[block.own])
            progress("Rendering", (start + 2 * stop) // 3, len(guide))
            yield renderer.render(block, selection)

    count = guide.at_rate(rate).sample_count
    samples = resample(scratch.joined(sounds()), WIDE_RATE, rate, count=count)
    return samples, np.concatenate(frames), np.concatenate(mismatch)


def _share(progress: Progress, number: int, count: int) -> Progress:
    """The progress of one of ``count`` equal tasks."""
    return lambda task, done, total: progress(task, number * total + done, count * total)
