"""The search's encoding of notes (Fonseca 3.3.1).

A gene is one note, as a row of whole numbers. A genome is a table of genes, in any order. A row
whose END is not after its ONSET is empty.
"""

import numpy as np

from mosaic.system.arrays import Bools, Ints

# The key counts from the instrument's lowest, times are in frames, and the level is in whole dB
# over the library's own note. numba keeps these in its cache, so do not reorder them.
GENE_WIDTH = 4
KEY, ONSET, END, LEVEL = range(GENE_WIDTH)

SHORTEST_FRAMES = 3  # Fonseca found that notes under 50 ms are false


def sounding(genome: Ints) -> Ints:
    """Without its empty rows."""
    return genome[genome[:, END] > genome[:, ONSET]]


def in_order(genome: Ints) -> Ints:
    """By key and onset, with each note cut off by the next of its key."""
    genome = genome[np.lexsort([genome[:, END], genome[:, ONSET], genome[:, KEY]])]
    followed = np.flatnonzero(genome[1:, KEY] == genome[:-1, KEY])
    genome[followed, END] = np.minimum(genome[followed, END], genome[followed + 1, ONSET])
    return genome[genome[:, END] - genome[:, ONSET] >= SHORTEST_FRAMES]


def delayed(genome: Ints, frames: int) -> Ints:
    return genome + np.array([0, frames, frames, 0], np.int32)


def starts_within(genome: Ints, frames: slice) -> Bools:
    return (genome[:, ONSET] >= frames.start) & (genome[:, ONSET] < frames.stop)
