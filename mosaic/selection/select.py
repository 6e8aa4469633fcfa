"""From the blocks of a performance, and a library, to their Selections."""

import numpy as np

from mosaic.performance.blocks import Block, Trail
from mosaic.selection.classic import match_classic
from mosaic.selection.costs import Request
from mosaic.selection.encoded import match_encoded
from mosaic.selection.notes import match_notes
from mosaic.selection.pool import Pool
from mosaic.selection.record import Selection
from mosaic.selection.target import blend, target
from mosaic.selection.viterbi import cheapest_path
from mosaic.selection.voices import match_voices
from mosaic.settings import Settings

_MATCHERS = {"phonemes": match_voices, "notes": match_notes, "classic": match_classic}


class Selector:
    """The search sees a block's draft too, and then stands by the path through its own frames."""

    def __init__(self, pool: Pool, settings: Settings) -> None:
        self._pool, self._settings = pool, settings
        self._path, self._mismatch = Trail(), Trail()
        self._blend_db, self._their_db = Trail(), Trail()

    def select(self, block: Block) -> Selection:
        own, sung = block.own, self._path.settled
        sung = np.zeros(0, np.int64) if sung is None else sung
        request = Request(block, self._pool, self._settings, sung)
        matcher = match_encoded if self._pool.is_encoded else _MATCHERS[self._settings.matcher]
        match = matcher(request)
        path, _ = cheapest_path(match.lattice, match.weights, sung)
        blend_db, their_db = blend(request, match, path)
        mismatch = self._mismatch.joined(match.distances[:, 0], own)
        blend_db = self._blend_db.joined(blend_db, own)
        their_db = self._their_db.joined(their_db, own)
        envelope_db, accent_db = target(request, match, blend_db, their_db, mismatch)
        return Selection(self._path.joined(path, own), envelope_db, accent_db, mismatch)
