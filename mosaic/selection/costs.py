"""What every matcher hands to the search: a lattice, and weights on one scale (Fonseca 4.5.5)."""

from typing import NamedTuple

import numpy as np

from mosaic.analysis.frames import to_semitones
from mosaic.analysis.lpc import RESPONSE_TERMS, lpc_features, swapped
from mosaic.analysis.tracks import sampled
from mosaic.library.record import FLOOR_DB, Library
from mosaic.performance.record import Performance
from mosaic.selection.viterbi import Frames, Lattice, Weights
from mosaic.settings import Settings
from mosaic.system.arrays import Bools, Floats, Ints, float32
from mosaic.system.threads import by_blocks

CANDIDATES = 16
_RUNS = 8
_PAIRS = 2000


class Request(NamedTuple):
    """What a matcher is given."""

    guide: Performance
    library: Library
    allowed: Bools  # the library frames that it may choose from
    settings: Settings

    def wanted_semitones(self) -> Floats:
        """The pitch to look for: the guide's, brought into the library's range; 0 for noise."""
        low_hz, high_hz = self.library.pitch_range_hz
        has_noise = (self.allowed & ~self.library.voiced).any()
        wanted = to_semitones(self.guide.pitch_hz.clip(low_hz, high_hz))
        return float32(wanted * self.guide.voiced if has_noise else wanted)


class Match(NamedTuple):
    """What a matcher finds, before any path is chosen."""

    lattice: Lattice
    weights: Weights
    guide_envelope_db: Floats  # in the library's terms, as far as the matcher adapts it
    measured_hz: Floats  # the spacing of the harmonics in that envelope
    kinds: Floats  # how much of a hiss and of a tone each frame is
    neighbours: Ints  # (frames, count), closest first
    distances: Floats  # in the same shape; infinite where a frame only fills the row
    variety: Floats = np.zeros(2, np.float32)  # see ``adaptation.Adapted``
    sound: slice = slice(None)  # the columns of the keys that the blend is fitted to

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
    guide, library, count = request.guide, request.library, len(request.guide)
    lpc = by_blocks(lambda span: lpc_features(envelope_db[span]), count)
    lpc[:, RESPONSE_TERMS:] = swapped(lpc[:, RESPONSE_TERMS:])
    response, tracks = lpc[:, :RESPONSE_TERMS], library.tracks
    lattice = Lattice(
        guide=Frames(float32(guide_keys), lpc, float32(guide.aperiodicity), float32(semitones)),
        library=Frames(float32(library_keys), tracks.lpc, tracks.aperiodicity, library.semitones),
        neighbours=np.zeros((count, 0), np.int32),
        usable=request.allowed,
        take_of=library.take_of,
        home_take=np.full(count, -1, np.int32),
        heard=guide.relative_db > -FLOOR_DB,
        ceiling=np.full(count, np.inf, np.float32),
        free_join=np.linalg.norm(np.diff(response, axis=0, prepend=response[:1]), axis=1),
        shift=np.zeros(count, np.float32),
    )
    weights = _scaled_weights(lattice, guide.sounding, request.settings)
    kinds = float32(np.column_stack([~guide.voiced, guide.voiced]))
    distances = np.zeros((count, 0))
    return Match(
        lattice, weights, envelope_db, guide.measured_hz, kinds, lattice.neighbours, distances
    )


def _scaled_weights(lattice: Lattice, sounding: Bools, settings: Settings) -> Weights:
    """The model's weights, each divided by its part's mean over unrelated pairs of frames."""
    guide, library = lattice.guide, lattice.library
    one = np.resize(sampled(sounding, _PAIRS), _PAIRS)
    other = np.random.default_rng(0).choice(np.flatnonzero(lattice.usable), _PAIRS)
    response, terms = slice(RESPONSE_TERMS), slice(RESPONSE_TERMS, None)
    match, lpc, itakura, aperiodicity = (
        max(float(np.mean(distances)), 1e-2)
        for distances in (
            np.linalg.norm(guide.keys[one] - library.keys[other], axis=1),
            np.linalg.norm(guide.lpc[one, response] - library.lpc[other, response], axis=1),
            np.sum(guide.lpc[one, terms] * library.lpc[other, terms], axis=1) - 2,
            np.abs(guide.aperiodicity[one] - library.aperiodicity[other]),
        )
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
        classic=False,
    )
