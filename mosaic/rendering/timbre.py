"""Controls that reshape the target before it is rendered."""

from dataclasses import replace

import numpy as np

from mosaic.analysis.envelope import levelled, tilted, warped
from mosaic.selection.record import Selection
from mosaic.settings import Settings


def reshaped(selection: Selection, settings: Settings) -> Selection:
    """Formant shift and vocal effort."""
    if not settings.formant and not settings.effort_db:
        return selection
    envelope_db = warped(selection.envelope_db, 2 ** (settings.formant / 12))
    envelope_db = levelled(tilted(envelope_db, np.array(settings.effort_db, np.float32)))
    return replace(selection, envelope_db=envelope_db)
