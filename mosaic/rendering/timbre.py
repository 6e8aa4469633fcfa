"""Controls that reshape the target before it is rendered."""

import numpy as np

from mosaic.analysis.envelope import levelled, tilted, warped
from mosaic.analysis.resonances import with_resonances_moved
from mosaic.settings import Settings
from mosaic.system.arrays import Floats


def reshaped(envelope_db: Floats, pitch_hz: Floats, settings: Settings) -> Floats:
    """Single resonances, formant shift and vocal effort, of envelopes sung at this pitch."""
    if not (any(settings.resonances) or settings.formant or settings.effort_db):
        return envelope_db
    envelope_db = with_resonances_moved(envelope_db, pitch_hz, settings.resonances)
    envelope_db = warped(envelope_db, 2 ** (settings.formant / 12))
    return levelled(tilted(envelope_db, np.array(settings.effort_db, np.float32)))
