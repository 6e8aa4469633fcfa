"""From a performance and a library to a Selection."""

import numpy as np

from mosaic.library.record import Library
from mosaic.performance.record import Performance
from mosaic.selection.classic import match_classic
from mosaic.selection.costs import Request
from mosaic.selection.notes import match_notes
from mosaic.selection.record import Selection
from mosaic.selection.target import target
from mosaic.selection.viterbi import cheapest_path
from mosaic.selection.voices import match_voices
from mosaic.settings import Settings
from mosaic.system.arrays import Bools

_MATCHERS = {"phonemes": match_voices, "notes": match_notes, "classic": match_classic}
_VARIETY_FRAMES = 100  # the library is shared out in stretches long enough for a run


def select(guide: Performance, library: Library, settings: Settings) -> Selection:
    request = Request(guide, library, _allowed(library, settings), settings)
    match = _MATCHERS[settings.matcher](request)
    path, _ = cheapest_path(match.lattice, match.weights)
    envelope_db, accent_db = target(request, match, path)
    return Selection(path, envelope_db, accent_db, match.distances[:, 0].copy())


def _allowed(library: Library, settings: Settings) -> Bools:
    """The frames above the model's floor, less the stretches that this seed leaves out."""
    level_db = library.tracks.relative_db
    draws = np.random.default_rng(settings.seed).random(len(level_db) // _VARIETY_FRAMES + 1)
    kept = np.repeat(draws >= settings.variety, _VARIETY_FRAMES)[: len(level_db)]
    allowed = library.usable & (level_db > -settings.floor_db) & kept
    return allowed if (allowed & library.voiced).any() else library.usable
