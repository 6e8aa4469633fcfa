"""Controls that reshape the target before it is rendered."""

from dataclasses import replace

import numpy as np

from mosaic.analysis.envelope import GRID_HZ, levelled, warped
from mosaic.selection.record import Selection
from mosaic.settings import Settings
from mosaic.system.arrays import float32

# Macon 5.3.4: 0 at 500 Hz and 1 at 3 kHz. It levels off outside the band that effort changes.
_TILT = float32(np.log(GRID_HZ.clip(100, 8000) / 500) / np.log(3000 / 500))


def reshaped(selection: Selection, settings: Settings) -> Selection:
    """Formant shift and vocal effort."""
    if not settings.formant and not settings.effort_db:
        return selection
    envelope_db = warped(selection.envelope_db, 2 ** (settings.formant / 12))
    envelope_db = levelled(envelope_db + np.float32(settings.effort_db) * _TILT)
    return replace(selection, envelope_db=envelope_db)
