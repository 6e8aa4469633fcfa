"""What every matcher hands to the search: a lattice, and weights on one scale (Fonseca 4.5.5)."""

from functools import partial
from typing import NamedTuple

import numpy as np

from mosaic.analysis.lpc import RESPONSE_TERMS, lpc_features, swapped
from mosaic.dsp.frames import to_semitones
from mosaic.dsp.tracks import sampled
from mosaic.library.record import FLOOR_DB, Library
from mosaic.performance.blocks import Block
from mosaic.performance.record import Performance
from mosaic.performance.statistics import Statistic
from mosaic.selection.pool import Pool, once_a_pool
from mosaic.selection.viterbi import Frames, Lattice, Weights
from mosaic.settings import Settings
from mosaic.system.arrays import Floats, Ints, float32
from mosaic.system.threads import by_blocks

CANDIDATES = 16
ANY_NOTE, _NO_NOTE = np.array([(1e-3, np.inf), (0, 0)], np.float32)  # as ``run_semitones``

_RUNS = 8
_PAIRS = 2000
# Of ``_scales``, for a stream's first few frames.
_USUAL_SCALES: tuple[float, ...] = (1.4, 100.0, 30.0, 0.2)

_COST_SCALES = Statistic("the usual size of each distance")


class Request(NamedTuple):
    """What a matcher is given."""

    block: Block
    pool: Pool
    settings: Settings
    sung: Ints  # the path so far, or its last frames; empty at the start

    @property
    def guide(self) -> Performance:
        return self.block.guide

    @property
    def library(self) -> Library:
        return self.pool.library

    def wanted_semitones(self) -> Floats:
        """The pitch to look for: the guide's, brought into the library's range; 0 for noise."""
        low_hz, high_hz = self.library.pitch_range_hz
        wanted = to_semitones(self.guide.pitch_hz.clip(low_hz, high_hz))
        return float32(wanted * self.guide.voiced if self.pool.has_noise else wanted)


class Prediction(NamedTuple):
    """What the library's network makes of the fresh frames, and its share of the target."""

    envelope_db: Floats
    shares: Floats  # of each frame's target


class Match(NamedTuple):
    """What a matcher finds. The lattice, neighbours and distances leave out the settled frames."""

    lattice: Lattice
    weights: Weights
    keys: Floats
    guide_envelope_db: Floats  # in the library's terms, as far as the matcher adapts it
    measured_hz: Floats  # the spacing of the harmonics in that envelope
    kinds: Floats  # how much of a hiss and of a tone each frame is
    neighbours: Ints  # (frames, count), closest first
    distances: Floats  # in the same shape; infinite where a frame only fills the row
    variety: Floats = np.zeros(2, np.float32)  # see ``adaptation.Adapted``
    sound_scales: Floats | None = None  # of the keys' columns, when the blend is fitted to them
    prediction: Prediction | None = None

    def with_neighbours(
        self, neighbours: Ints, distances: Floats, candidates: int = CANDIDATES
    ) -> "Match":
        lattice = self.lattice._replace(neighbours=np.array(neighbours[:, :candidates], np.int32))
        return self._replace(lattice=lattice, neighbours=neighbours, distances=float32(distances))


def empty_match(
    request: Request,
    guide_keys: Floats,
    library_keys: Floats,
    envelope_db: Floats,
    semitones: Floats,
) -> Match:
    """The costs of matching these keys, with no neighbours yet."""
    guide, library, fresh = request.guide, request.library, request.block.fresh
    tracks, count, before = library.tracks, fresh.stop - fresh.start, min(fresh.start, 1)
    recent_db = envelope_db[fresh.start - before :]
    lpc = by_blocks(lambda span: lpc_features(recent_db[span]), len(recent_db))
    lpc[:, RESPONSE_TERMS:] = swapped(lpc[:, RESPONSE_TERMS:])
    response = lpc[:, :RESPONSE_TERMS]
    steps = response[before:] - response.take(np.arange(count) + before - 1, 0, mode="clip")
    ours = guide_keys[fresh], lpc[before:], guide.aperiodicity[fresh], semitones[fresh]
    lattice = Lattice(
        guide=Frames._make(map(float32, ours)),
        library=Frames(float32(library_keys), tracks.lpc, tracks.aperiodicity, library.semitones),
        neighbours=np.zeros((count, 0), np.int32),
        usable=request.pool.allowed,
        take_of=library.take_of,
        home_take=np.full(count, -1, np.int32),
        run_semitones=np.where(semitones[fresh, None] > 0, ANY_NOTE, _NO_NOTE),
        heard=guide.relative_db[fresh] > -FLOOR_DB,
        ceiling=np.full(count, np.inf, np.float32),
        free_join=np.linalg.norm(steps, axis=1),
        shift=np.zeros(count, np.float32),
        resampled=np.zeros(count, bool),
    )
    kinds = float32(np.column_stack([~guide.voiced, guide.voiced]))
    return Match(
        lattice,
        _scaled_weights(lattice, request),
        guide_keys,
        envelope_db,
        guide.measured_hz,
        kinds,
        neighbours=lattice.neighbours,
        distances=np.zeros((count, 0)),
    )


@once_a_pool
def _any_frames(pool: Pool) -> Ints:
    return np.random.default_rng(0).choice(np.flatnonzero(pool.allowed), _PAIRS)


def _scales(theirs: Frames, others: Ints, *tracks: Floats) -> tuple[float, ...]:
    """The mean of each part of the target cost, over unrelated pairs of frames."""
    one = np.resize(sampled(np.ones(len(tracks[0]), bool), _PAIRS), _PAIRS)
    guide, library = Frames._make(t[one] for t in tracks), Frames._make(t[others] for t in theirs)
    response, terms = slice(RESPONSE_TERMS), slice(RESPONSE_TERMS, None)
    parts = (
        np.linalg.norm(guide.keys - library.keys, axis=1),
        np.linalg.norm(guide.lpc[:, response] - library.lpc[:, response], axis=1),
        np.sum(guide.lpc[:, terms] * library.lpc[:, terms], axis=1) - 2,
        np.abs(guide.aperiodicity - library.aperiodicity),
    )
    return tuple(max(float(np.mean(distances)), 1e-2) for distances in parts)


def _scaled_weights(lattice: Lattice, request: Request) -> Weights:
    """The model's weights, each divided by its part's scale."""
    settings = request.settings
    measure = partial(_scales, lattice.library, _any_frames(request.pool))
    match, lpc, itakura, aperiodicity = request.block.statistic(
        _COST_SCALES, measure, *lattice.guide, usual=_USUAL_SCALES
    )
    return Weights(
        match=float(settings.match_weight / match),
        lpc=float(settings.lpc_weight / lpc),
        itakura=float(settings.itakura_weight / itakura),
        aperiodicity=float(settings.aperiodicity_weight / aperiodicity),
        pitch=float(settings.pitch_weight),
        pitch_range=float(settings.pitch_range),
        join=float(settings.continuity * settings.join_weight / lpc),
        run_bonus=float(settings.continuity * settings.run_bonus),
        repeat_frames=int(settings.repeat_frames),
        runs=_RUNS,
    )
