"""Giving a library what a search by encoder needs: joint keys, their index, and a network."""

import functools
import hashlib
import math
import threading
import weakref
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from mosaic.audio.resampling import resample
from mosaic.dsp.frames import NARROW_RATE, WIDE_RATE
from mosaic.dsp.tracks import spread_indices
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
from mosaic.system.threads import in_background, one_blas_thread

# The projection is fitted to a sample that is held in memory: ten minutes, spread over the library.
_SAMPLE_WINDOWS = 24
_SAMPLE_FRAMES = 30_000
_TRAINING_FRAMES = 150_000  # about half as many as training ever draws

_TASK = "Encoding the library"

_encoding_lock = threading.Lock()  # so that the threads of a batch encode a library once
_encoded_copies = weakref.WeakKeyDictionary[Library, Library]()


def with_encoding(library: Library, whisper: Whisper, progress: Progress = unwatched) -> Library:
    """The library with this encoder's encoding: its own, the cache's, or else a new one."""
    if _is_encoded_by(library, whisper):
        return library
    with _encoding_lock:
        copy = _encoded_copies.get(library)
        if copy is None or not _is_encoded_by(copy, whisper):
            identity = f"{_content_digest(library)} {whisper.digest}"
            make = functools.partial(encode, library, whisper, progress)
            copy = replace(library, encoding=cached_encoding(identity, library, make))
            _encoded_copies[library] = copy
        return copy


@one_blas_thread()
def encode(library: Library, whisper: Whisper, progress: Progress = unwatched) -> Encoding:
    """Run the encoder over the takes, end to end, and learn from its features.

    A sample of the windows goes first, for the projection. Their features are kept, so that no
    window is encoded twice.
    """
    spans = window_spans(whisper, library.frame_count)
    step_count = len(spans) + 1  # the last is the training
    done_count = 0

    def narrow_audio(frames: slice) -> Floats:
        return resample(float32(library.tracks.audio[frames]).ravel(), WIDE_RATE, NARROW_RATE)

    def features_of(numbers: Iterable[int]) -> Iterator[Floats]:
        nonlocal done_count
        chosen_spans = [spans[number] for number in numbers]
        for features in encode_spans(whisper, narrow_audio, library.frame_count, chosen_spans):
            done_count += 1
            progress(_TASK, done_count, step_count)
            yield features

    progress(_TASK, 0, step_count)
    sounding = library.tracks.relative_db > -SOUNDING_RANGE_DB
    has_sound = np.array([sounding[span].any() for span in spans])
    sample_numbers = spread_indices(has_sound, _SAMPLE_WINDOWS).tolist()
    sample = dict(zip(sample_numbers, features_of(sample_numbers), strict=True))
    projection = _fitted_projection(sample[number][sounding[spans[number]]] for number in sample)

    rest = features_of([number for number in range(len(spans)) if number not in sample])
    windows = (
        (span, sample.pop(number) if number in sample else next(rest))
        for number, span in enumerate(spans)
    )
    encoding = _learned(library, whisper.digest, projection, windows)
    progress(_TASK, 1, 1)
    return encoding


def _fitted_projection(window_features: Iterable[Floats]) -> Projection:
    features = np.concatenate(list(window_features))
    stride = math.ceil(len(features) / _SAMPLE_FRAMES)
    return fit_projection(features[::stride])


def _learned(
    library: Library, digest: str, projection: Projection, windows: Iterator[tuple[slice, Floats]]
) -> Encoding:
    """From each window's frames and features, of which only one is held at a time."""
    tracks = library.tracks
    is_training = np.zeros(library.frame_count, bool)
    is_training[spread_indices(library.usable, _TRAINING_FRAMES)] = True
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
    with in_background(lambda: build_index(keys, library.voiced, library.usable)) as joint_index:
        network = train_network(inputs, tracks.envelope_db[is_training])
        return Encoding(digest, projection, network, joint_index())


def _is_encoded_by(library: Library, whisper: Whisper) -> bool:
    return library.encoding is not None and library.encoding.digest == whisper.digest


def _content_digest(library: Library) -> str:
    """The same for the same sound wherever it is kept. Any change of the audio moves these."""
    digest = hashlib.sha256()
    for array in (library.tracks.pitch_hz, library.tracks.relative_db, library.index.centres):
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()
