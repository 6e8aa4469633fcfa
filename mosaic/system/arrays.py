"""Names for the array types that pass between stages."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def float32(values: NDArray[Any]) -> Floats:
    """Contiguous, writable float32. Any other layout would make numba compile a kernel again."""
    return np.require(values, np.float32, ["C", "W", "E"])
