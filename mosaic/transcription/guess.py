"""The search's first individual (in place of Fonseca 3.3.3), by non-negative matrix factorisation.

Each key has a spectral template, and a note starts where the template's activation rises. The
constants were tuned on six MAPS piano pieces.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from mosaic.system.arrays import Bools, Floats, Ints, float32
from mosaic.transcription.genes import GENE_WIDTH, KEY, ONSET, in_order
from mosaic.transcription.spectra import BANDS_HZ, FRAME_RATE, LEAD_FRAMES

_TILT = float32((BANDS_HZ / 500) ** 0.3)  # so that the bass does not decide alone
_TEMPLATE_FRAMES = slice(LEAD_FRAMES + 2, LEAD_FRAMES + 15)  # of a note, after its hammer
_NOISE_TEMPLATES = 8  # broad ones, for hammers and the room
_ITERATIONS = 45
_FIXED_TEMPLATE_ITERATIONS = 15  # then the templates start to adapt to the recording's instrument
# The weight of the library's templates, against what the average key hears of the recording. With
# less, a template follows another piano better, but may also learn the notes that sound with it.
_PRIOR_WEIGHT = 0.4

# A rise is measured against the loud notes nearby. A lower threshold misses fewer soft notes, and
# adds more false ones.
_SURE_RISE = 0.21
_CANDIDATE_RISE = 0.08
_RISE_REACH_FRAMES = 2  # to each side
_RISE_SMOOTHING_FRAMES = 3
_DECAY_ALLOWANCE = 1.3  # a rise must last one more frame, but may fall by this factor in it
_PEAK_WINDOW_FRAMES = 9  # holds at most one onset of a key

_LOUD_WINDOW_FRAMES = FRAME_RATE // 2
_LOUD_QUANTILE = 0.9
_QUIETEST_SHARE = 0.1  # of the loudest passage, in roots: 40 dB
_NOISE_SHARE = 0.7  # of its size, noise counts as a loud note, so that its flicker makes no onsets

_LEVEL_FRAMES = slice(2, 7)  # after the onset; the greatest gain in them is the note's level
_SHORTEST_NOTE_FRAMES = 4
_ENDED_SHARE = 0.65  # of what the note would be if it were still held


class Guess(NamedTuple):
    notes: Ints  # a genome
    candidates: Ints  # the same notes and weaker ones, for the search to try
    onset_strengths: Floats  # (keys, frames): 1 is just enough for a note
    loud_sizes: Floats  # (frames,): the norm, in roots, of the loud notes around each
    timbre_gains: Floats  # (keys, bands): the recording's instrument against the library's
    noise: Floats  # (frames, bands): the magnitudes that no key explains


def guess(target: Floats, key_spectra: Floats) -> Guess:
    """Both are magnitudes: (frames, bands) of the recording, and (keys, frames, bands)."""
    key_count = len(key_spectra)
    key_roots = np.sqrt(key_spectra[:, _TEMPLATE_FRAMES] * _TILT).mean(axis=1)
    key_norms = np.linalg.norm(key_roots, axis=1, keepdims=True) + 1e-12
    first_templates = np.vstack([key_roots / key_norms, _noise_templates()]) + np.float32(1e-6)
    activations, templates = _factorised(np.sqrt(target * _TILT), first_templates)

    key_activations = activations[:, :key_count]
    key_sizes = key_activations * np.linalg.norm(templates[:key_count], axis=1)
    noise_roots = activations[:, key_count:] @ templates[key_count:]
    noise_sizes = np.linalg.norm(noise_roots, axis=1)
    loud_sizes = _loud_sizes(np.maximum(key_sizes.max(axis=1), _NOISE_SHARE * noise_sizes))

    strengths = _rises(key_sizes) / (_SURE_RISE * loud_sizes[:, None])
    is_peak = strengths == ndimage.maximum_filter1d(strengths, _PEAK_WINDOW_FRAMES, axis=0)
    is_onset = is_peak & (strengths > _CANDIDATE_RISE / _SURE_RISE)
    decays = np.sqrt(key_spectra.sum(axis=2))
    candidates = _notes(is_onset, key_activations.T / key_norms, decays)
    is_sure = strengths[candidates[:, ONSET], candidates[:, KEY]] > 1
    return Guess(
        notes=in_order(candidates[is_sure]),
        candidates=candidates,
        onset_strengths=float32(strengths.T),
        loud_sizes=loud_sizes,
        timbre_gains=(templates[:key_count] / first_templates[:key_count]) ** 2,
        noise=noise_roots**2 / _TILT,
    )


def _noise_templates() -> Floats:
    """Overlapping bell curves, evenly spread over the bands."""
    centres = np.linspace(0, len(BANDS_HZ), _NOISE_TEMPLATES)
    distances = (np.arange(len(BANDS_HZ)) - centres[:, None]) / centres[1]
    templates = np.exp(-(distances**2))
    return float32(templates / np.linalg.norm(templates, axis=1, keepdims=True))


def _factorised(roots: Floats, first_templates: Floats) -> tuple[Floats, Floats]:
    """``activations @ templates`` near ``roots``, by Lee and Seung's updates for KL divergence.

    scikit-learn's NMF can fix the templates or free them, but not hold them near the first ones.
    """
    floor = np.float32(1e-4 * roots.mean() + 1e-20)  # keeps the ratios finite in silence
    templates = first_templates
    activations = np.full((len(roots), len(templates)), roots.mean(), np.float32)
    for iteration in range(_ITERATIONS):
        ratios = roots / (activations @ templates + floor)
        activations *= ratios @ templates.T / templates.sum(axis=1)
        activations += 1e-3 * floor  # or they would sink into the slow denormal range
        if iteration >= _FIXED_TEMPLATE_ITERATIONS:
            ratios = roots / (activations @ templates + floor)
            observed = activations.T @ ratios * templates
            expected = activations.sum(axis=0)[:, None] * first_templates
            prior_shape = 1 + first_templates / first_templates.mean()  # whose mean is 2
            prior = _PRIOR_WEIGHT * expected.mean() * prior_shape / 2
            templates = first_templates * (observed + prior) / (expected + prior)
    return activations, templates


def _loud_sizes(loudest: Floats) -> Floats:
    """Halfway, in dB, between the loudest note of the moment and the loud ones of the whole."""
    local = ndimage.maximum_filter1d(loudest, _LOUD_WINDOW_FRAMES)
    local = ndimage.uniform_filter1d(local, _LOUD_WINDOW_FRAMES)
    overall = np.quantile(loudest[loudest >= _QUIETEST_SHARE * loudest.max()], _LOUD_QUANTILE)
    return float32(np.sqrt(np.maximum(local, _QUIETEST_SHARE * overall) * overall) + 1e-9)


def _rises(key_sizes: Floats) -> Floats:
    """By how much each key grows around each frame, and stays grown for one more."""
    reach = _RISE_REACH_FRAMES
    smooth = ndimage.uniform_filter1d(key_sizes, _RISE_SMOOTHING_FRAMES, axis=0)
    padded = np.pad(smooth, ((reach, reach + 1), (0, 0)))
    before = padded[: -2 * reach - 1]
    after = padded[2 * reach : -1]
    one_later = padded[2 * reach + 1 :]
    return np.minimum(after, _DECAY_ALLOWANCE * one_later) - before


def _notes(is_onset: Bools, root_gains: Floats, decays: Floats) -> Ints:
    """A gene for each onset. It lasts until its key falls well under the library's own decay."""
    genes = []
    for onset, key in np.argwhere(is_onset):
        decay = decays[key, LEAD_FRAMES:] / (decays[key, _TEMPLATE_FRAMES].mean() + 1e-12)
        gains = root_gains[key, onset : onset + len(decay)]
        undecayed = gains / (decay[: len(gains)] + 1e-6)
        undecayed = np.append(undecayed, np.zeros(_LEVEL_FRAMES.stop))  # so that every note ends
        gain = undecayed[_LEVEL_FRAMES].max() + 1e-9
        has_ended = undecayed[_SHORTEST_NOTE_FRAMES:] < _ENDED_SHARE * gain
        duration = min(_SHORTEST_NOTE_FRAMES + np.argmax(has_ended), len(decay))
        level_db = round(40 * np.log10(gain))  # 40, since the gain is a root
        genes.append((key, onset, onset + duration, level_db))
    return np.array(genes, np.int32).reshape(-1, GENE_WIDTH)
