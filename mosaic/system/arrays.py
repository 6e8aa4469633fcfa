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
    result = np.asarray(values, np.float32, order="C")
    return result if result.flags.writeable else result.copy()
