"""What each of a frame's dips costs the pitch's path, and what having no pitch does.

Costs are in the dips' unit: the share of the sound that does not repeat.
"""

import numpy as np

from mosaic.analysis.loudness import HELD_FRAMES
from mosaic.analysis.yin import DIPS, OCTAVE_COST, YinTroughs
from mosaic.dsp.tracks import bridged, quantile, runs, windows
from mosaic.system.arrays import Floats, Ints, float32
from mosaic.system.kernels import kernel

UNVOICED_COST = 0.49  # just under half, so a frame with a pitch is more tone than noise
SAME_NOTE_OCTAVES = 0.25  # holds a wide vibrato, and no harmony at a fourth or a fifth

_VOICE_SALIENCE = (0.35, 0.6)  # a ringing formant seldom has the first; a lead has the second
_FAINTEST_DEPTH = 0.8  # at which a dip can still be the held note's
_MULTIPLE_SLACK = 0.3  # of the shorter period, since two singers are never quite in tune
_MULTIPLE_COST = 0.12  # for passing over a voice's own period, as four octaves' ``OCTAVE_COST``

# In creak a formant can pass for a pitch, far from any note.
_REGISTER_OCTAVES = 1.1  # a grace note may leap this far for nothing
_MOST_REGISTER_COST = 0.5  # enough to lose to no pitch
_REGISTER_FRAMES = 16  # to each side, for the median: about a cycle of vibrato

# The dips ignore level, so a room's tail or a click's decay can look periodic. So there is doubt,
# for each dB that a frame lies under the soft notes and for each dB that it jumps.
_QUIET_DB = 22.0
_DOUBT_PER_DB = 0.025
_MOST_SUDDEN_DOUBT = 0.3  # a clear attack is still a note
_MOST_DOUBT = 0.42  # and so is a very clear one, however soft,
_INAUDIBLE_DB = 62.0  # down to here


def trough_costs(dips: YinTroughs, octaves: Floats, apart: Floats | None = None) -> Floats:
    """``octaves`` is the logarithm of the lags, and ``apart`` is ``from_held_note``, once known."""
    voices = np.interp(dips.salience, _VOICE_SALIENCE, (0, 1))
    if apart is not None:
        # A nasal or a fading note has few harmonics to show, but the lead is taken to go on in it.
        voices = np.maximum(voices, (apart < SAME_NOTE_OCTAVES) & (dips.depths < _FAINTEST_DEPTH))
    costs = _dip_costs(float32(dips.lags), octaves, float32(dips.depths), float32(voices))
    if apart is None:
        return costs
    return costs + np.clip(apart - _REGISTER_OCTAVES, 0, _MOST_REGISTER_COST)


def unvoiced_costs(below_db: Floats) -> Floats:
    """The aperiodicity above which each frame is better called unvoiced."""
    quiet = _DOUBT_PER_DB * np.maximum(below_db - _QUIET_DB, 0)
    sudden = _DOUBT_PER_DB * np.abs(np.gradient(np.minimum(below_db, 2 * _QUIET_DB)))
    doubt = np.minimum(quiet + np.minimum(sudden, _MOST_SUDDEN_DOUBT), _MOST_DOUBT)
    return np.where(below_db < _INAUDIBLE_DB, UNVOICED_COST - doubt, -1)


def from_held_note(path: Ints, octaves: Floats) -> Floats:
    """How many octaves each dip lies from the nearest held note."""
    held = np.zeros(len(path))
    for run in runs(path < DIPS, HELD_FRAMES):
        held[run] = _running_median(octaves[np.arange(run.start, run.stop), path[run]])
    return np.abs(octaves - bridged(held)[:, None]) if held.any() else np.ones_like(octaves)


def _running_median(values: Floats) -> Floats:
    last, reach = len(values) - 1, _REGISTER_FRAMES
    reflected = values[last - np.abs(np.arange(-reach, last + reach + 1) % (2 * last) - last)]
    return quantile(windows(reflected, 2 * reach + 1), 0.5, axis=1)


@kernel
def _dip_costs(lags: Floats, octaves: Floats, depths: Floats, voices: Floats) -> Floats:
    """Each dip's depth, with the loudest voice's own period put before its multiples.

    A harmony or a growl repeats best at a multiple of the lead's period. So as far as a dip is
    salient, it takes the depth of its deepest multiple, and the multiples pay.
    """
    costs = np.zeros(lags.shape, np.float32)
    for frame in range(len(lags)):
        best = 0
        for dip in range(DIPS):
            deeper_by = shorter_voice = 0.0
            for other in range(DIPS):
                if _is_multiple(lags[frame, other] / lags[frame, dip]):
                    deeper_by = max(deeper_by, depths[frame, dip] - depths[frame, other])
                if _is_multiple(lags[frame, dip] / lags[frame, other]):
                    shorter_voice = max(shorter_voice, voices[frame, other])
            cost = depths[frame, dip] - voices[frame, dip] * deeper_by
            costs[frame, dip] = (
                cost + _MULTIPLE_COST * shorter_voice + OCTAVE_COST * octaves[frame, dip]
            )
            best = dip if costs[frame, dip] < costs[frame, best] else best
        for dip in range(DIPS):
            costs[frame, dip] -= OCTAVE_COST * octaves[frame, best]
    return costs


@kernel
def _is_multiple(ratio: float) -> bool:
    return bool(ratio > 1.5 and abs(ratio - np.rint(ratio)) < _MULTIPLE_SLACK)
