"""A synthetic lead, and the ways in which a stem spoils it."""

import numpy as np
from scipy import signal

from mosaic.starter.singer import Singer
from tests.signals import at_level, between, db, delayed, hz, noise, sung, times, tone

SCORE = (
    ":55:0.4 sa:55:0.5 mi:59:0.33 lo:57:0.7 :57:0.9 te:62:0.41 nu:60:0.8 :60:0.5 "
    "ka:53:0.6 we:55:0.37 so:58:0.9 :58:1.6"
)
PAUSES_S = ((2.1, 2.7), (6.6, 7.9))


def lead(semitones=0):
    words = (word.split(":") for word in SCORE.split())
    return sung(" ".join(f"{t}:{float(n) + semitones}:{s}" for t, n, s in words), Singer())


def echoed(dry, delay_s=0.31, gain=0.4, feedback=0.4):
    stem, echo = dry.copy(), dry * gain
    for _ in range(8):
        echo = delayed(signal.lfilter([0.5], [1, -0.5], echo), delay_s)
        stem += echo
        echo = echo * feedback
    return stem


def reverberant(dry, decay_s=1.8, wet_db=-8):
    room = noise(decay_s) * 10 ** (-3 * times(decay_s) / decay_s)
    return dry + at_level(signal.fftconvolve(dry, room), dry, wet_db)


def backed(dry, backing_db=-18):
    chords = [(36, 55, 60, 64), (41, 57, 60, 65), (43, 55, 59, 62)] * 5
    fade = np.exp(-times(0.6) / 0.4) * np.minimum(1, times(0.6) / 0.005)
    band = np.concatenate([sum(tone(hz(note)) for note in chord) * fade for chord in chords])
    return dry + at_level(band, dry, backing_db)


def harmonised(dry):
    return dry + at_level(lead(4), dry, -9)


def pauses_db(samples):
    return max(db(between(samples, *pause)) for pause in PAUSES_S) - db(samples)
