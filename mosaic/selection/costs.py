"""What every matcher takes and returns: a lattice, and weights on one scale (Fonseca 4.5.5)."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mosaic.analysis.lpc import RESPONSE_TERMS, lpc_features, with_halves_swapped
from mosaic.dsp.frames import to_semitones
from mosaic.library.record import FLOOR_DEPTH_DB, Library
from mosaic.performance.blocks import Block
from mosaic.performance.record import Performance
from mosaic.performance.statistics import Statistic
from mosaic.selection.pool import Pool, once_per_pool
from mosaic.selection.viterbi import ANY_TAKE, ITAKURA_OFFSET, Frames, Lattice, Weights
from mosaic.settings import Settings
from mosaic.system.arrays import Floats, Ints, float32
from mosaic.system.threads import by_blocks

TONE = 1  # in any pair of values for noise and for tone

# As rows of ``Lattice.run_semitones``. An unvoiced frame is at 0 semitones.
LOWEST_VOICED_SEMITONES = np.float32(1e-3)
_ANY_VOICED = np.array((LOWEST_VOICED_SEMITONES, np.inf), np.float32)
_ONLY_UNVOICED = np.zeros(2, np.float32)

_RUN_COUNT = 8  # each adds a state to the search, whose work grows with the square of its states
_PAIR_COUNT = 2000  # enough to know a mean distance within a few percent
_MIN_SCALE = 1e-2  # a part that never varies must not be divided by 0


class _CostScales(NamedTuple):
    """The mean of each part of the target cost, over unrelated pairs of frames."""

    keys: float
    lpc: float
    itakura: float
    aperiodicity: float


# Rough values, which serve only for a stream's first few frames.
_USUAL_SCALES = _CostScales(keys=1.4, lpc=100.0, itakura=30.0, aperiodicity=0.2)

_COST_SCALES = Statistic("the mean of each part of the target cost, between unrelated frames")


class Request(NamedTuple):
    """What a matcher is given."""

    block: Block
    pool: Pool
    settings: Settings
    settled_path: Ints  # the last library frames of the path so far; empty at the start

    @property
    def guide(self) -> Performance:
        return self.block.guide

    @property
    def library(self) -> Library:
        return self.pool.library

    @property
    def blend_share(self) -> float:
        """0 for a pure mosaic, and nearly 1 for a wide blend. It scales whatever mends a blend."""
        return 1 - 1 / self.settings.blend

    def wanted_semitones(self) -> Floats:
        """The pitch to look for: the guide's, brought into the library's range; 0 for noise."""
        low_hz, high_hz = self.library.pitch_range_hz
        semitones = to_semitones(self.guide.pitch_hz.clip(low_hz, high_hz))
        if self.pool.has_unvoiced:
            semitones = semitones * self.guide.voiced
        return float32(semitones)


class Prediction(NamedTuple):
    """The envelopes that the library's network predicts for the fresh frames."""

    envelope_db: Floats
    shares: Floats  # of each frame's target


class Match(NamedTuple):
    """What a matcher finds. The lattice, neighbours and distances leave out the settled frames."""

    lattice: Lattice
    weights: Weights
    keys: Floats  # the guide's, without an encoder's components
    guide_envelope_db: Floats  # in the library's terms, as far as the matcher adapts it
    measured_hz: Floats  # the spacing of the harmonics in that envelope
    noise_tone_weights: Floats  # (frames, 2); each row sums to 1
    neighbours: Ints  # (frames, count), closest first
    distances: Floats  # in the same shape; infinite where a frame only fills the row
    phonetic_variety: Floats = np.zeros(2, np.float32)  # see ``adaptation.Adapted``
    blend_scales: Floats | None = None  # of the keys' columns, when the blend is fitted to them
    prediction: Prediction | None = None

    def with_neighbours(self, neighbours: Ints, distances: Floats, candidate_count: int) -> "Match":
        """The lattice gets a copy of the first ``candidate_count`` of each frame's neighbours."""
        candidates = np.array(neighbours[:, :candidate_count], np.int32)
        lattice = self.lattice._replace(neighbours=candidates)
        return self._replace(lattice=lattice, neighbours=neighbours, distances=float32(distances))

    def variety_by_frame(self) -> Floats:
        return self.noise_tone_weights @ self.phonetic_variety


def empty_match(
    request: Request,
    guide_keys: Floats,
    library_keys: Floats,
    envelope_db: Floats,
    semitones: Floats,
) -> Match:
    """The costs of matching these keys, with no neighbours yet. The tracks span the whole block."""
    guide = request.guide
    lattice = _empty_lattice(request, guide_keys, library_keys, envelope_db, semitones)
    return Match(
        lattice=lattice,
        weights=_scaled_weights(lattice, request),
        keys=guide_keys,
        guide_envelope_db=envelope_db,
        measured_hz=guide.measured_hz,
        noise_tone_weights=float32(np.column_stack([~guide.voiced, guide.voiced])),
        neighbours=lattice.neighbours,
        distances=np.zeros(lattice.neighbours.shape),
    )


def thinning_step(count: int, max_count: int) -> int:
    """The smallest step that takes no more than ``max_count`` of ``count`` rows."""
    return -(-count // max_count)


def thinned(rows: NDArray[Any], max_count: int) -> NDArray[Any]:
    """A view of at most ``max_count`` of the rows, evenly spread."""
    return rows[:: thinning_step(len(rows), max_count)]


def _empty_lattice(
    request: Request,
    guide_keys: Floats,
    library_keys: Floats,
    envelope_db: Floats,
    semitones: Floats,
) -> Lattice:
    guide = request.guide
    library = request.library
    fresh = request.block.fresh
    count = fresh.stop - fresh.start
    lpc, lpc_movement = _lpc_and_movement(envelope_db, fresh.start)
    return Lattice(
        guide=Frames(
            keys=float32(guide_keys[fresh]),
            lpc=float32(lpc),
            aperiodicity=float32(guide.aperiodicity[fresh]),
            semitones=float32(semitones[fresh]),
        ),
        library=Frames(
            keys=float32(library_keys),
            lpc=library.tracks.lpc,
            aperiodicity=library.tracks.aperiodicity,
            semitones=library.semitones,
        ),
        usable=request.pool.allowed,
        take_of=library.take_of,
        neighbours=np.zeros((count, 0), np.int32),
        run_take=np.full(count, ANY_TAKE, np.int32),
        run_semitones=np.where(semitones[fresh, None] > 0, _ANY_VOICED, _ONLY_UNVOICED),
        max_run_cost=np.full(count, np.inf, np.float32),
        is_audible=guide.relative_db[fresh] > -FLOOR_DEPTH_DB,
        free_join_distance=lpc_movement,
        shift_frames=np.zeros(count, np.float32),
        is_resampled=np.zeros(count, bool),
    )


def _lpc_and_movement(envelope_db: Floats, start: int) -> tuple[Floats, Floats]:
    """From frame ``start`` on: ``Frames.lpc``, and how far each response is from the one before."""
    context_count = min(start, 1)
    recent_db = envelope_db[start - context_count :]
    lpc = by_blocks(lambda span: lpc_features(recent_db[span]), len(recent_db))
    lpc[:, RESPONSE_TERMS:] = with_halves_swapped(lpc[:, RESPONSE_TERMS:])

    responses = lpc[:, :RESPONSE_TERMS]
    previous_rows = np.arange(context_count - 1, len(lpc) - 1)
    steps = responses[context_count:] - responses.take(previous_rows, 0, mode="clip")
    return lpc[context_count:], np.linalg.norm(steps, axis=1)


def _scaled_weights(lattice: Lattice, request: Request) -> Weights:
    """The model's weights, each divided by its part's scale."""
    settings = request.settings
    measure = partial(_cost_scales, lattice.library, _random_units(request.pool))
    scales = request.block.statistic(_COST_SCALES, measure, *lattice.guide, usual=_USUAL_SCALES)
    return Weights(
        keys=float(settings.match_weight / scales.keys),
        lpc=float(settings.lpc_weight / scales.lpc),
        itakura=float(settings.itakura_weight / scales.itakura),
        aperiodicity=float(settings.aperiodicity_weight / scales.aperiodicity),
        pitch=float(settings.pitch_weight),
        pitch_range=float(settings.pitch_range),
        join=float(settings.continuity * settings.join_weight / scales.lpc),
        run_bonus=float(settings.continuity * settings.run_bonus),
        repeat_frames=int(settings.repeat_frames),
        run_count=_RUN_COUNT,
    )


@once_per_pool
def _random_units(pool: Pool) -> Ints:
    return np.random.default_rng(0).choice(np.flatnonzero(pool.allowed), _PAIR_COUNT)


def _cost_scales(whole_library: Frames, units: Ints, *guide_tracks: Floats) -> _CostScales:
    rows = np.resize(thinned(np.arange(len(guide_tracks[0])), _PAIR_COUNT), _PAIR_COUNT)
    guide = Frames._make(track[rows] for track in guide_tracks)
    library = Frames._make(track[units] for track in whole_library)

    response = slice(RESPONSE_TERMS)
    itakura = slice(RESPONSE_TERMS, None)
    parts = (
        np.linalg.norm(guide.keys - library.keys, axis=1),
        np.linalg.norm(guide.lpc[:, response] - library.lpc[:, response], axis=1),
        np.sum(guide.lpc[:, itakura] * library.lpc[:, itakura], axis=1) - ITAKURA_OFFSET,
        np.abs(guide.aperiodicity - library.aperiodicity),
    )
    return _CostScales._make(max(float(np.mean(distances)), _MIN_SCALE) for distances in parts)
