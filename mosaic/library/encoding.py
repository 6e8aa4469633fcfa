"""Giving a library what a search by encoder needs: joint keys, their index, and a network."""

import hashlib
import threading
import weakref
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mosaic.audio.resampling import resample
from mosaic.dsp.frames import NARROW_RATE, WIDE_RATE
from mosaic.dsp.tracks import sampled
from mosaic.encoder.features import encode_spans, window_spans
from mosaic.encoder.whisper import Whisper
from mosaic.library.cache import cached_encoding
from mosaic.library.indexing import build_index
from mosaic.library.keys import joint_keys
from mosaic.library.network import network_inputs, train_network
from mosaic.library.projection import Projection, fit_projection
from mosaic.library.record import Encoding, Library
from mosaic.performance.record import SOUNDING_RANGE_DB
from mosaic.system import scratch
from mosaic.system.arrays import Floats, float32
from mosaic.system.progress import Progress, unwatched
from mosaic.system.threads import meanwhile, one_blas_thread

# The projection is fitted to a sample that is held in memory: ten minutes, spread over the library.
_SAMPLE_WINDOWS = 24
_SAMPLE_FRAMES = 30_000
_TRAINING_FRAMES = 150_000  # about half as many as training ever draws

_encoding = threading.Lock()  # so that the threads of a batch encode a library once
_encoded = weakref.WeakKeyDictionary[Library, Library]()


def with_encoding(library: Library, whisper: Whisper, progress: Progress = unwatched) -> Library:
    """The library with this encoder's encoding: its own, the cache's, or else a new one."""
    if _is_encoded_by(library, whisper):
        return library
    with _encoding:
        if library not in _encoded or not _is_encoded_by(_encoded[library], whisper):
            identity = f"{_content_digest(library)} {whisper.digest}"
            found = cached_encoding(identity, library, lambda: encode(library, whisper, progress))
            _encoded[library] = replace(library, encoding=found)
        return _encoded[library]


@one_blas_thread()
def encode(library: Library, whisper: Whisper, progress: Progress = unwatched) -> Encoding:
    """Run the encoder over the takes, end to end, and learn from its features."""
    spans = window_spans(whisper, len(library.voiced))
    done = 0

    def features_of(some_spans: Sequence[slice]) -> Iterator[Floats]:
        nonlocal done
        for features in encode_spans(whisper, narrow_audio, len(library.voiced), some_spans):
            done += 1
            progress("Encoding the library", done, len(spans) + 1)
            yield features

    def narrow_audio(frames: slice) -> Floats:
        return resample(float32(library.tracks.audio[frames]).ravel(), WIDE_RATE, NARROW_RATE)

    progress("Encoding the library", 0, len(spans) + 1)
    sounding = library.tracks.relative_db > -SOUNDING_RANGE_DB
    has_sound = np.array([sounding[span].any() for span in spans])
    sample_numbers = sampled(has_sound, _SAMPLE_WINDOWS).tolist()
    sample_spans = [spans[number] for number in sample_numbers]
    sample = dict(zip(sample_numbers, features_of(sample_spans), strict=True))
    heard = np.concatenate([sample[number][sounding[spans[number]]] for number in sample])
    projection = fit_projection(heard[:: -(-len(heard) // _SAMPLE_FRAMES)])
    del heard

    rest = features_of([span for number, span in enumerate(spans) if number not in sample])
    features = (sample.pop(n) if n in sample else next(rest) for n in range(len(spans)))
    encoding = _learned(library, whisper.digest, projection, zip(spans, features, strict=True))
    progress("Encoding the library", 1, 1)
    return encoding


def _learned(
    library: Library, digest: str, projection: Projection, windows: Iterator[tuple[slice, Floats]]
) -> Encoding:
    """From each window's frames and features, of which only one is held at a time."""
    tracks = library.tracks
    is_training = np.zeros(len(library.voiced), bool)
    is_training[sampled(library.usable, _TRAINING_FRAMES)] = True
    training_components = []

    def window_keys(span: slice, features: Floats) -> Floats:
        components = projection.components(features)
        training_components.append(components[is_training[span]])
        return joint_keys(library.index.keys[span], components, tracks.relative_db[span])

    keys = scratch.joined(window_keys(span, features) for span, features in windows)
    inputs = network_inputs(
        np.concatenate(training_components),
        library.semitones[is_training],
        tracks.relative_db[is_training],
        library.pitch_range_hz,
    )
    with meanwhile(lambda: build_index(keys, library.voiced, library.usable)) as index:
        network = train_network(inputs, tracks.envelope_db[is_training])
        return Encoding(digest, projection, network, index())


def _is_encoded_by(library: Library, whisper: Whisper) -> bool:
    return library.encoding is not None and library.encoding.digest == whisper.digest


def _content_digest(library: Library) -> str:
    """The same for the same sound wherever it is kept. Any change of the audio moves these."""
    digest = hashlib.sha256()
    for array in (library.tracks.pitch_hz, library.tracks.relative_db, library.index.centres):
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()
