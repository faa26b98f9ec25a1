"""An arm, with its obstacles and the regions of its targets."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tt_robot.geometry.arrays import Floats


class Cell(ABC):
    """An arm among obstacles, with target regions. Methods take any batch of configurations."""

    bounds: Floats
    """The joints' lower and upper limits."""
    home: Floats
    margin_m: float
    """The distance from an obstacle at which its cost begins."""
    regions: Sequence[Floats]
    """The lower and upper corner of the region of the first target, and of any second."""

    @abstractmethod
    def tool(self, q: Floats) -> Floats:
        """The position of the tool."""

    @abstractmethod
    def obstacle_cost(self, q: Floats) -> Floats:
        """CHOMP's obstacle cost, in metres."""

    @abstractmethod
    def collides(self, q: Floats, margin: bool = False) -> NDArray[np.bool_]:
        """Whether the arm touches anything, or with `margin`, comes within `margin_m`."""

    def orientation_cost(self, q: Floats) -> Floats:
        """The cost of the tool's orientation, from 0 to 1."""
        return np.zeros(q.shape[:-1])

    def is_valid_target(self, point: Floats) -> bool:
        """Whether a point of a region may be drawn as a target."""
        return True
