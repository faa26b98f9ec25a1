"""The array types that kernels take."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import CACHE_LINE_BYTES

Floats: TypeAlias = NDArray[np.float64]
Row: TypeAlias = NDArray[np.floating[Any]]  # of either precision, such as one lane's values
Floats32: TypeAlias = NDArray[np.float32]
LaneArray: TypeAlias = NDArray[np.float32]
Records: TypeAlias = NDArray[np.void]
Record: TypeAlias = Any


def aligned(array: LaneArray) -> LaneArray:
    """A copy that starts on a cache line, so that no load of lanes spans two."""
    spare = np.empty(array.nbytes + CACHE_LINE_BYTES, np.uint8)
    first = -spare.ctypes.data % CACHE_LINE_BYTES
    result = spare[first : first + array.nbytes].view(array.dtype).reshape(array.shape)
    result[:] = array
    return result
