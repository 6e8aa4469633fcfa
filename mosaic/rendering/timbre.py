"""Controls that reshape the target before it is rendered."""

import numpy as np

from mosaic.analysis.envelope import levelled, tilted, warped
from mosaic.analysis.resonances import with_resonances_moved
from mosaic.settings import Settings
from mosaic.system.arrays import Floats


def with_timbre_controls(envelope_db: Floats, pitch_hz: Floats, settings: Settings) -> Floats:
    """The envelopes after moves of single resonances, the formant shift and vocal effort.

    They are shaped (frames, GRID_POINTS), and were sung at ``pitch_hz`` (frames,).
    """
    if not (any(settings.resonances) or settings.formant or settings.effort_db):
        return envelope_db
    envelope_db = with_resonances_moved(envelope_db, pitch_hz, settings.resonances)
    envelope_db = warped(envelope_db, 2 ** (settings.formant / 12))
    envelope_db = tilted(envelope_db, np.array(settings.effort_db, np.float32))
    return levelled(envelope_db)
