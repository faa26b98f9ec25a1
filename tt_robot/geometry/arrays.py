"""The array types that annotations use."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Row: TypeAlias = NDArray[np.floating[Any]]  # of either precision, such as one lane's values
Floats32: TypeAlias = NDArray[np.float32]
LaneArray: TypeAlias = NDArray[np.float32]
Records: TypeAlias = NDArray[np.void]
Record: TypeAlias = Any
