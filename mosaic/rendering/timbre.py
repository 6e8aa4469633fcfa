"""Controls that reshape the target before it is rendered."""

from dataclasses import replace

import numpy as np

from mosaic.analysis.breath import TO_GRID
from mosaic.analysis.envelope import GRID_HZ, levelled, warped
from mosaic.analysis.frames import to_db, to_power
from mosaic.selection.record import Selection
from mosaic.settings import Settings
from mosaic.system.arrays import float32

# Macon 5.3.4: 0 at 500 Hz and 1 at 3 kHz. It levels off outside the band that effort changes.
_TILT = float32(np.log(GRID_HZ.clip(100, 8000) / 500) / np.log(3000 / 500))
_BAND_HZ = GRID_HZ[TO_GRID.argmax(axis=1)]
# At full breath, noise takes over from the top down, as aspiration does.
_ADDED_BREATH = float32(np.clip((_BAND_HZ / 2500) ** 1.5, 0.03, 1))
_REMOVED_BREATH_DB = 24.0
# A library's pulses also differ because its singer wavers, which the guide's own pitch and level
# do in the output. Without this the output is noisier than the singer.
_BREATH_SLOPE = 1.6


def reshaped(selection: Selection, settings: Settings) -> Selection:
    """Formant shift, vocal effort and breathiness."""
    envelope_db = selection.envelope_db
    breath_db = _BREATH_SLOPE * selection.breath_db
    if settings.formant or settings.effort_db:
        envelope_db = warped(envelope_db, 2 ** (settings.formant / 12))
        envelope_db = levelled(envelope_db + np.float32(settings.effort_db) * _TILT)
    if settings.breath > 0:
        share = to_power(breath_db)
        breath_db = to_db(share + (1 - share) * np.float32(settings.breath**2) * _ADDED_BREATH)
    elif settings.breath < 0:
        breath_db = breath_db + np.float32(settings.breath * _REMOVED_BREATH_DB)
    return replace(selection, envelope_db=envelope_db, breath_db=breath_db)
