"""The search's start: a non-negative fit of the library's spectra, and the notes in its rises."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from mosaic.system.arrays import Floats, Ints, float32
from mosaic.transcription.genes import KEY, ONSET, in_order
from mosaic.transcription.spectra import BANDS_HZ, FRAME_RATE, LEAD_FRAMES

_TILT = float32((BANDS_HZ / 500) ** 0.3)  # so that the bass does not decide alone
_AGES = slice(LEAD_FRAMES + 2, LEAD_FRAMES + 15)  # of a note, after its hammer
_NOISES = 8  # broad shapes, for hammers and the room
_STEPS = 45
_FIXED_STEPS = 15  # then the spectra start to move towards the recording's instrument
_TRUST = 0.4  # in the library's spectra, against what the average key hears of the recording

_RISE_FRAMES = 2  # to each side
_APART_FRAMES = 9
_SURE_RISE = 0.21  # of the loud notes nearby
_POSSIBLE_RISE = 0.08
_QUIETEST_SHARE = 0.1  # of the loudest passage, in roots: 40 dB
_NOISE_SHARE = 0.7  # of its size, noise counts as a loud note, so that its flicker is none
_ENDED_SHARE = 0.65  # of what the note would be if it were still held


class Guess(NamedTuple):
    notes: Ints
    hints: Ints  # the same, and weaker ones, for the search to try
    rises: Floats  # (keys, frames): 1 is just enough for a note
    loud: Floats  # for each frame, the size of the loud notes around it
    colours: Floats  # (keys, bands): the recording's instrument against the library's
    noise: Floats  # (frames, bands): what no key explains


def guess(wanted: Floats, spectra: Floats) -> Guess:
    """``spectra`` is shaped (keys, ages, bands). All is fitted in square roots of magnitudes."""
    library = np.sqrt(spectra[:, _AGES] * _TILT).mean(axis=1)
    sizes = np.linalg.norm(library, axis=1, keepdims=True) + 1e-12
    first = np.vstack([library / sizes, _noise_shapes()]) + np.float32(1e-6)
    amounts, shapes = _fit(np.sqrt(wanted * _TILT), first)
    keys = len(spectra)
    strengths = amounts[:, :keys] * np.linalg.norm(shapes[:keys], axis=1)
    noise = amounts[:, keys:] @ shapes[keys:]
    loud = _loud(np.maximum(strengths.max(axis=1), _NOISE_SHARE * np.linalg.norm(noise, axis=1)))
    rises = _rises(strengths) / (_SURE_RISE * loud[:, None])
    is_peak = rises == ndimage.maximum_filter1d(rises, _APART_FRAMES, axis=0)
    gains, decays = amounts[:, :keys].T / sizes, np.sqrt(spectra.sum(axis=2))
    hints = _notes(is_peak & (rises > _POSSIBLE_RISE / _SURE_RISE), gains, decays)
    notes = hints[rises[hints[:, ONSET], hints[:, KEY]] > 1]
    colours = (shapes[:keys] / first[:keys]) ** 2
    return Guess(in_order(notes), hints, float32(rises.T), loud, colours, noise**2 / _TILT)


def _noise_shapes() -> Floats:
    centres = np.linspace(0, len(BANDS_HZ), _NOISES)
    shapes = np.exp(-(((np.arange(len(BANDS_HZ)) - centres[:, None]) / centres[1]) ** 2))
    return float32(shapes / np.linalg.norm(shapes, axis=1, keepdims=True))


def _fit(wanted: Floats, first: Floats) -> tuple[Floats, Floats]:
    """``amounts @ shapes`` near ``wanted``, by Lee and Seung's steps for the KL divergence.

    scikit-learn's NMF can fix the shapes or free them, but not hold them near ``first``.
    """
    shapes, floor = first, np.float32(1e-4 * wanted.mean() + 1e-20)
    amounts = np.full((len(wanted), len(first)), wanted.mean(), np.float32)
    for step in range(_STEPS):
        amounts *= (wanted / (amounts @ shapes + floor)) @ shapes.T / shapes.sum(axis=1)
        amounts += 1e-3 * floor  # or they would sink into the slow denormal range
        if step >= _FIXED_STEPS:
            heard = amounts.T @ (wanted / (amounts @ shapes + floor)) * shapes
            expected = amounts.sum(axis=0)[:, None] * first
            prior = _TRUST * expected.mean() * (1 + first / first.mean()) / 2
            shapes = first * (heard + prior) / (expected + prior)
    return amounts, shapes


def _loud(top: Floats) -> Floats:
    """Halfway, in dB, between the loudest note of the moment and the loud ones of the whole."""
    width = FRAME_RATE // 2
    near = ndimage.uniform_filter1d(ndimage.maximum_filter1d(top, width), width)
    whole = np.quantile(top[top >= _QUIETEST_SHARE * top.max()], 0.9)
    return float32(np.sqrt(np.maximum(near, _QUIETEST_SHARE * whole) * whole) + 1e-9)


def _rises(strengths: Floats) -> Floats:
    """By how much each key grows around each frame, and stays grown for one more."""
    reach = _RISE_FRAMES
    padded = np.pad(ndimage.uniform_filter1d(strengths, 3, axis=0), ((reach, reach + 1), (0, 0)))
    return (
        np.minimum(padded[2 * reach : -1], 1.3 * padded[2 * reach + 1 :]) - padded[: -2 * reach - 1]
    )


def _notes(onsets: Floats, gains: Floats, decays: Floats) -> Ints:
    """Each lasts until it falls well under the library's own decay."""
    found, early = [], slice(2, 7)
    for onset, key in np.argwhere(onsets):
        decay = decays[key, LEAD_FRAMES:] / (decays[key, _AGES].mean() + 1e-12)
        held = gains[key, onset : onset + len(decay)]
        held = np.append(held / (decay[: len(held)] + 1e-6), np.zeros(early.stop))
        gain = held[early].max() + 1e-9
        length = early.start + 2 + np.argmax(held[early.start + 2 :] < _ENDED_SHARE * gain)
        found.append((key, onset, onset + min(length, len(decay)), round(40 * np.log10(gain))))
    return np.array(found, np.int32).reshape(-1, 4)
