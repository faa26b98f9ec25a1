"""An earlier path of `tt_robot.geometry.arrays`, which released examples import."""

from tt_robot.geometry.arrays import Floats

__all__ = ["Floats"]
