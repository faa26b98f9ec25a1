"""How large an input may be. Each is far above real use, and is checked before the work begins."""

from typing import NamedTuple

from tt_core.support.errors import InputError


class InputLimit(NamedTuple):
    """An upper limit on a count or a size in the input."""

    most: int
    what: str

    def check(self, count: float) -> None:
        """Raise `InputError` if `count` exceeds the limit."""
        if not count <= self.most:
            raise InputError(f"has more than the limit of {self.most:,} {self.what}")


TEXT_BYTES = InputLimit(32_000_000, "bytes")
BINARY_BYTES = InputLimit(1_000_000_000, "bytes")
YAML_VALUES = InputLimit(3_000_000, "values, with its aliases spelled out")
YAML_DEPTH = InputLimit(50, "levels of nesting")

POINTS = InputLimit(30_000_000, "points")
FIELD_NODES = InputLimit(2**25, "voxel corners")
OBSTACLES = InputLimit(20_000, "shapes")
HELD_SHAPES = InputLimit(200, "attached shapes")
TRIANGLES = InputLimit(2_000_000, "triangles")
ALLOWED_PAIRS = InputLimit(1_000_000, "allowed pairs")
EXTENT_M = InputLimit(10_000, "metres in a size or a position")  # float32 resolves 1 mm out there
# Up to these, float32 errs by less than half of what the collision check allows for it.
PRECISE_M = InputLimit(50, "metres from the base to a shape that is in reach")
HELD_EXTENT_M = InputLimit(20, "metres from a link to the end of what it holds")
LINKS = InputLimit(500, "links")

RANK = InputLimit(1024, "as its rank")
SOLUTIONS = InputLimit(64, "solutions")
