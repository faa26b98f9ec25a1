"""How large an input may be. Each is far above real use, and is checked before the work begins."""

from typing import NamedTuple

from tt_core.support.errors import InputError


class Ceiling(NamedTuple):
    """The most that there may be of something."""

    most: int
    what: str

    def check(self, count: float) -> None:
        """Refuse any more."""
        if not count <= self.most:
            raise InputError(f"has more than the limit of {self.most:,} {self.what}")


TEXT_BYTES = Ceiling(32_000_000, "bytes")
BINARY_BYTES = Ceiling(1_000_000_000, "bytes")
YAML_VALUES = Ceiling(3_000_000, "values, with its aliases spelled out")
YAML_DEPTH = Ceiling(50, "levels of nesting")

POINTS = Ceiling(30_000_000, "points")
FIELD_NODES = Ceiling(2**25, "voxel corners")
OBSTACLES = Ceiling(20_000, "shapes")
HELD_SHAPES = Ceiling(200, "attached shapes")
TRIANGLES = Ceiling(2_000_000, "triangles")
ALLOWED_PAIRS = Ceiling(1_000_000, "allowed pairs")
EXTENT_M = Ceiling(10_000, "metres in a size or a position")  # float32 resolves 1 mm out there
# Up to these, float32 errs by less than half of what the collision check allows for it.
PRECISE_M = Ceiling(50, "metres from the base to a shape that is in reach")
HELD_EXTENT_M = Ceiling(20, "metres from a link to the end of what it holds")
LINKS = Ceiling(500, "links")

RANK = Ceiling(1024, "as its rank")
SOLUTIONS = Ceiling(64, "solutions")
