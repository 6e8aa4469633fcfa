"""From the blocks of a performance, and a library, to their Selections."""

from dataclasses import replace
from typing import Any

import numpy as np

from mosaic.performance.blocks import Block, CarriedTrack
from mosaic.performance.statistics import MeasuredStatistics, Statistic
from mosaic.selection.adaptation import adapt
from mosaic.selection.classic import match_classic
from mosaic.selection.costs import Request
from mosaic.selection.encoded import adapt_encoded, match_encoded
from mosaic.selection.notes import match_notes
from mosaic.selection.phrases import cheapest_phrases
from mosaic.selection.pool import Pool
from mosaic.selection.record import Selection
from mosaic.selection.target import Blend, blend, target
from mosaic.selection.voices import match_voices
from mosaic.settings import Settings

_MATCHERS = {"phonemes": match_voices, "notes": match_notes, "classic": match_classic}


class Selector:
    """The search sees a block's draft too, and then stands by the path through its own frames."""

    def __init__(self, pool: Pool, settings: Settings) -> None:
        self._pool, self._settings = pool, settings
        self._path, self._mismatch = CarriedTrack(), CarriedTrack()
        self._blend = [CarriedTrack() for _ in Blend._fields]

    def select(self, block: Block) -> Selection:
        own, sung = block.own, self._path.settled
        sung = np.zeros(0, np.int64) if sung is None else sung
        request = Request(block, self._pool, self._settings, sung)
        matcher = match_encoded if self._pool.is_encoded else _MATCHERS[self._settings.matcher]
        match = matcher(request)
        path = cheapest_phrases(match.lattice, match.weights, sung)
        mismatch = self._mismatch.joined(match.distances[:, 0], own)
        fresh_tracks = zip(self._blend, blend(request, match, path), strict=True)
        mixed = Blend._make(trail.joined(rows, own) for trail, rows in fresh_tracks)
        envelope_db, accent_db = target(request, match, mixed, mismatch)
        return Selection(self._path.joined(path, own), envelope_db, accent_db, mismatch)


def singer_statistics(block: Block, pool: Pool, settings: Settings) -> dict[Statistic, Any]:
    """What adapting a block learns of its singer, for a passage of it to know."""
    statistics = MeasuredStatistics()
    block = replace(block, statistics=statistics)
    if pool.is_encoded:
        adapt_encoded(Request(block, pool, settings, np.zeros(0, np.int64)))
    else:
        adapt(block, pool)
    return statistics.measured
