"""Taking out hum, buzz and drones, which ``hum_finding`` finds.

Their partials are subtracted from the spectrum, and the gaps that hold nothing else are gated.
"""

import numpy as np

from mosaic.analysis.hum_finding import (
    FLOOR_RATIO,
    GAP_FRAMES,
    SHORTEST_TAKE_S,
    WINDOW_REACH_COLUMNS,
    HumPassage,
    columns_of,
    find_hum,
)
from mosaic.analysis.level import apply_gains
from mosaic.dsp.frames import FRAME_RATE
from mosaic.dsp.spectrogram import Spectrogram
from mosaic.dsp.tracks import smoothed, without_short_runs
from mosaic.system.arrays import Bools, Complexes, Floats
from mosaic.system.threads import blocks

HUM_CUT_DB = 30.0  # where it is heard alone, or what is left of it would be sung as breath

_WINDOW_S = 0.16  # parts the harmonics of 50 Hz
_OVERSUBTRACTION = 4.0  # of the hum's power, since a drone wavers
_GATE_SIGMA_FRAMES = 0.7  # enough that the gate does not click


def without_hum(samples: Floats, rate: int) -> Floats:
    """Mono ``samples`` themselves if they have no hum, and otherwise a copy without it."""
    if len(samples) < SHORTEST_TAKE_S * rate:
        return samples
    spectrogram = Spectrogram(samples, rate, _WINDOW_S)
    frame_power = _frame_power(samples, rate)
    passages = find_hum(spectrogram, frame_power)
    if not passages:
        return samples
    dehummed = _with_partials_subtracted(spectrogram, passages)
    gains = np.where(_hum_only_frames(frame_power, passages), 10 ** (-HUM_CUT_DB / 20), 1)
    apply_gains(dehummed, smoothed(gains, _GATE_SIGMA_FRAMES), FRAME_RATE / rate)
    return dehummed


def _frame_power(samples: Floats, rate: int) -> Floats:
    """The mean square of the 20 ms around each frame, which hold a whole period of any hum.

    It is 0 where either half is digital silence.
    """
    hop_count = len(samples) * FRAME_RATE // rate
    edges = np.arange(hop_count + 1) * rate // FRAME_RATE
    energies = []
    for span in blocks(hop_count):
        starts = edges[span]
        piece = samples[starts[0] : edges[span.stop]]
        energies.append(np.add.reduceat(piece * piece, starts - starts[0]))
    power_after = np.concatenate(energies) / np.diff(edges)
    power_before = np.append(power_after[0], power_after[:-1])
    is_sounding = np.minimum(power_after, power_before) > 0
    return np.where(is_sounding, (power_after + power_before) / 2, 0)


def _with_partials_subtracted(spectrogram: Spectrogram, passages: list[HumPassage]) -> Floats:
    bin_count = len(passages[0].hum_power)

    def subtracted(spectra: Complexes, span: slice) -> Complexes:
        low_bins = spectra[:, :bin_count]
        hum_power = np.zeros(low_bins.shape, np.float32)
        for passage in passages:
            columns = columns_of(spectrogram, passage.frames)
            start = max(0, columns.start - WINDOW_REACH_COLUMNS - span.start)
            stop = max(0, columns.stop + WINDOW_REACH_COLUMNS - span.start)
            hum_power[start:stop] = np.maximum(hum_power[start:stop], passage.hum_power)
        power = np.abs(low_bins) ** 2 + 1e-30
        low_bins *= np.maximum(0, 1 - _OVERSUBTRACTION * hum_power / power)
        return spectra

    return spectrogram.changed(subtracted)


def _hum_only_frames(frame_power: Floats, passages: list[HumPassage]) -> Bools:
    """Where nothing but hum is heard. Gaps between syllables are too short to subtract it from."""
    is_hum_only = np.zeros(len(frame_power), bool)
    for passage in passages:
        frames = passage.frames
        is_hum_only[frames] |= frame_power[frames] < FLOOR_RATIO * passage.floor_power
    return without_short_runs(is_hum_only, GAP_FRAMES)
