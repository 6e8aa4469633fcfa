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
_NO_PATH = np.zeros(0, np.int64)


class Selector:
    """Selects for one singer's blocks, which must come in order.

    The search looks ahead into a block's draft, but settles the path only through its own frames.
    ``performance/blocks.py`` explains settled, own, draft and fresh frames.
    """

    def __init__(self, pool: Pool, settings: Settings) -> None:
        self._pool = pool
        self._settings = settings
        self._matcher = match_encoded if pool.is_encoded else _MATCHERS[settings.matcher]
        self._path = CarriedTrack()
        self._mismatch = CarriedTrack()
        self._blend_tracks = [CarriedTrack() for _ in Blend._fields]

    def select(self, block: Block) -> Selection:
        """A Selection with a row for each frame of ``block.guide``."""
        settled_path = _NO_PATH if self._path.settled is None else self._path.settled
        request = Request(block, self._pool, self._settings, settled_path)
        match = self._matcher(request)
        fresh_path = cheapest_phrases(match.lattice, match.weights, settled_path)
        fresh_blend = blend(request, match, fresh_path)
        fresh_mismatch = match.distances[:, 0]  # to the closest neighbour

        # The target is smoothed along time, so it needs the settled frames too.
        mismatch = self._mismatch.joined(fresh_mismatch, block.own)
        whole_blend = Blend._make(
            track.joined(fresh_rows, block.own)
            for track, fresh_rows in zip(self._blend_tracks, fresh_blend, strict=True)
        )
        envelope_db, accent_db = target(request, match, whole_blend, mismatch)
        path = self._path.joined(fresh_path, block.own)
        return Selection(path, envelope_db, accent_db, mismatch)


def singer_statistics(block: Block, pool: Pool, settings: Settings) -> dict[Statistic, Any]:
    """What adaptation measures on a block, as the ``known_statistics`` of a passage from it."""
    statistics = MeasuredStatistics()
    block = replace(block, statistics=statistics)
    if pool.is_encoded:
        adapt_encoded(Request(block, pool, settings, _NO_PATH))
    else:
        adapt(block, pool)
    return statistics.measured
