"""An earlier path of `tt_cli.viewer.drawing`, which released examples import."""

from tt_cli.viewer.drawing import ARM_COLOUR
from tt_cli.viewer.drawing import SceneDrawing as Stage

__all__ = ["ARM_COLOUR", "Stage"]
