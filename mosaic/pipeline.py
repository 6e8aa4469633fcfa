"""One conversion, from the guide's samples to the output's."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from mosaic.audio.reading import Recording
from mosaic.audio.resampling import resample
from mosaic.dsp.frames import WIDE_RATE
from mosaic.encoder.opening import open_encoder
from mosaic.library.encoding import with_encoding
from mosaic.library.record import Library
from mosaic.mixing.choir import mix_choir
from mosaic.mixing.headroom import make_headroom
from mosaic.mixing.record import Conversion, LibraryLine
from mosaic.performance.blocks import LONGEST_BLOCK_FRAMES, blocks_of
from mosaic.performance.choir import humanised
from mosaic.performance.edits import edited
from mosaic.performance.fit import best_move
from mosaic.performance.key import with_found_key
from mosaic.performance.record import Performance
from mosaic.performance.stretching import stretched
from mosaic.rendering.render import Renderer
from mosaic.selection.pool import Pool
from mosaic.selection.select import Selector
from mosaic.settings import Settings
from mosaic.system import scratch
from mosaic.system.arrays import Floats, Ints
from mosaic.system.progress import Progress, unwatched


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
    plain = guide
    output_rate = rate or guide.rate
    guide, source_frames = stretched(plain, float(settings.stretch))
    singer_count = max(settings.choir, len(libraries))

    def sing_member(number: int, own: Settings) -> tuple[Floats, LibraryLine]:
        library = libraries[number % len(libraries)]
        transpose: float
        if own.transpose == "auto":
            transpose = best_move(guide, library.pitch_range_hz)
        else:
            transpose = float(own.transpose)
        performance = edited(guide, own, transpose)
        if singer_count > 1:
            performance, _ = humanised(performance, own.seed)
        own_progress = _share(progress, number, singer_count)
        samples, frames, mismatch = _sung(performance, library, own, output_rate, own_progress)
        line = LibraryLine(transpose, performance.at_rate(output_rate), library, frames, mismatch)
        return samples, line

    def dry_of_length(samples: Floats, count: int) -> Floats:
        if settings.stretch != 1:
            from mosaic.retouching.voice import RecordedVoice  # off the usual start-up

            samples = RecordedVoice(samples, plain).sing(guide, source_frames, Settings())
        return resample(samples, guide.rate, output_rate, count=count)

    mix = mix_choir(
        settings, singer_count, sing_member, None if dry is None else partial(dry_of_length, dry)
    )
    progress("Rendering", 1, 1)
    return Conversion(mix.samples, output_rate, guide, mix.lead, mix.lowered_db, settings.tune)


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
