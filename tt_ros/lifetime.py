"""An earlier path of `tt_ros.runtime.topics`, which released examples import."""

from tt_ros.runtime.topics import LATCHED

__all__ = ["LATCHED"]
