"""One conversion: an analysed guide is edited, matched with library frames, rendered and mixed."""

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
from mosaic.performance.fit import automatic_transposition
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

    Several libraries make a choir. ``dry``, the guide's mono samples at its own rate, is needed
    only for ``settings.mix``. If the settings have an encoder, the guide must have its features.
    """
    libraries = with_encodings(settings, libraries, progress)
    settings = with_found_key(settings, guide)
    output_rate = rate or guide.rate
    unstretched = guide
    guide, source_frames = stretched(unstretched, float(settings.stretch))
    singer_count = max(settings.choir, len(libraries))

    def sing_member(number: int, singer_settings: Settings) -> tuple[Floats, LibraryLine]:
        library = libraries[number % len(libraries)]
        transpose = _transpose_semitones(guide, library, singer_settings)
        performance = edited(guide, singer_settings, transpose)
        if singer_count > 1:
            performance, _ = humanised(performance, singer_settings.seed)
        singer_progress = _progress_of_part(progress, number, singer_count)
        samples, frames, mismatch = _sung_solo(
            performance, library, singer_settings, output_rate, singer_progress
        )
        line = LibraryLine(transpose, performance.at_rate(output_rate), library, frames, mismatch)
        return samples, line

    def stretched_and_resampled(samples: Floats, count: int) -> Floats:
        if settings.stretch != 1:
            from mosaic.retouching.voice import RecordedVoice  # slow to import, and seldom needed

            samples = RecordedVoice(samples, unstretched).sing(guide, source_frames, Settings())
        return resample(samples, guide.rate, output_rate, count=count)

    make_dry = None if dry is None else partial(stretched_and_resampled, dry)
    mix = mix_choir(settings, singer_count, sing_member, make_dry)
    progress("Rendering", 1, 1)
    return Conversion(mix.samples, output_rate, guide, mix.lead, mix.lowered_db, settings.tune)


def with_guide_effects(conversion: Conversion, stem: Recording, settings: Settings) -> Conversion:
    """With the echo, reverb and panning of ``stem``, which is the guide with all its channels."""
    from mosaic.mixing.convolving import with_effects  # scipy.signal is slow to import

    voice = Recording(conversion.samples, conversion.rate)
    samples = with_effects(voice, stem, stretch=float(settings.stretch), seed=settings.seed)
    lowered_db = conversion.lowered_db + make_headroom(samples)
    return replace(conversion, samples=samples, lowered_db=lowered_db)


def with_encodings(
    settings: Settings, libraries: Sequence[Library], progress: Progress = unwatched
) -> Sequence[Library]:
    """The libraries, with the encoding that the settings' encoder needs, if there is one."""
    whisper = open_encoder(settings, progress)
    if whisper is None:
        return libraries
    return [with_encoding(library, whisper, progress) for library in libraries]


def _transpose_semitones(guide: Performance, library: Library, settings: Settings) -> float:
    if settings.transpose == "auto":
        return automatic_transposition(guide, library.pitch_range_hz)
    return float(settings.transpose)


def _sung_solo(
    guide: Performance, library: Library, settings: Settings, rate: int, progress: Progress
) -> tuple[Floats, Ints, Floats]:
    """One singer's mono samples at ``rate``, and two tracks shaped (frames,).

    They are the library frame that was chosen, and the distance to the closest one.
    """
    selector = Selector(Pool.of(library, settings), settings)
    renderer = Renderer(library, settings, rate)
    # Fonseca's search and renderer take the whole guide at once.
    is_classic = settings.matcher == "classic" or settings.renderer == "frames"
    longest_block_frames = len(guide) if is_classic else LONGEST_BLOCK_FRAMES
    frames = []
    mismatch = []

    def rendered_blocks() -> Iterator[Floats]:
        for block in blocks_of(guide, longest_block_frames):
            start = block.first_frame + block.own.start
            length = block.own.stop - block.own.start
            # Neither step reports its own progress, so each is shown part of the way through.
            progress("Choosing frames", start + length // 4, len(guide))
            selection = selector.select(block)
            frames.append(selection.frames[block.own])
            mismatch.append(selection.mismatch[block.own])
            progress("Rendering", start + 2 * length // 3, len(guide))
            yield renderer.render(block, selection)

    count = guide.at_rate(rate).sample_count
    wide_samples = scratch.joined(rendered_blocks())
    samples = resample(wide_samples, WIDE_RATE, rate, count=count)
    return samples, np.concatenate(frames), np.concatenate(mismatch)


def _progress_of_part(progress: Progress, number: int, count: int) -> Progress:
    """The progress of one of ``count`` equal parts of the work."""
    return lambda task, done, total: progress(task, number * total + done, count * total)
