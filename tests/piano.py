"""Two synthetic pianos, which share no code with the product."""

import numpy as np

from tests.signals import hz, times

RATE = 16_000
PIECE = [
    *[(0.2, 0.9, key) for key in (48, 64, 67)],
    *[(1.0, 1.9, key) for key in (53, 69, 72)],
    (2.0, 2.25, 74),
    (2.3, 2.55, 74),
    (2.6, 2.85, 71),
    *[(2.9, 3.6, key) for key in (55, 62, 77)],
]


def struck(key, seconds=1.5, rate=RATE, *, hollow=False):
    """A stiff string. The ``hollow`` piano has weak even partials, and rings longer."""
    time_s, stiffness = times(seconds, rate), 2e-4 * 2 ** max((key - 60) / 12, 0)
    sound = np.zeros(len(time_s))
    for n in range(1, 15):
        partial_hz = n * hz(key) * np.sqrt((1 + stiffness * n**2) / (1 + stiffness))
        size = (0.3 if hollow and n % 2 == 0 else 1) / n * (partial_hz < 0.45 * rate)
        fading = np.exp(-time_s * ((1 if hollow else 1.5) + 0.3 * n))
        sound += size * fading * np.sin(2 * np.pi * partial_hz * time_s + n)
    return (0.1 * sound * np.minimum(1, (seconds - time_s) / 0.05)).astype(np.float32)


def performed(notes=PIECE, seconds=4, sharp=0.0, hollow=False):
    sound = np.zeros(round(seconds * RATE), np.float32)
    for start_s, end_s, key in notes:
        note = struck(key + sharp, end_s - start_s + 0.05, hollow=hollow)
        sound[round(start_s * RATE) :][: len(note)] += note
    return sound
