"""How the search holds notes: a row of whole numbers each (Fonseca 3.3.1).

A genome is a table of such rows, in any order. A row whose END is not after its ONSET is empty.
"""

import numpy as np

from mosaic.system.arrays import Ints

# The key counts from the instrument's lowest, times are in frames, and the level is in whole dB
# over the library's own note. numba keeps these in its cache, so do not reorder them.
KEY, ONSET, END, LEVEL = range(4)

SHORTEST_FRAMES = 3  # he found that notes under 50 ms are false


def sounding(genes: Ints) -> Ints:
    return genes[genes[:, END] > genes[:, ONSET]]


def in_order(genes: Ints) -> Ints:
    """By key and onset, with each note cut off by the next of its key."""
    genes = genes[np.lexsort([genes[:, END], genes[:, ONSET], genes[:, KEY]])]
    followed = np.flatnonzero(genes[1:, KEY] == genes[:-1, KEY])
    genes[followed, END] = np.minimum(genes[followed, END], genes[followed + 1, ONSET])
    return genes[genes[:, END] - genes[:, ONSET] >= SHORTEST_FRAMES]
