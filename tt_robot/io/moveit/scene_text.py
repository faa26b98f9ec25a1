"""Reading the `.scene` text that MoveIt's RViz panel exports, as a `PlanningScene`'s fields."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from tt_core import InputError
from tt_core.support.errors import blamed_on
from tt_core.support.text_files import read_text
from tt_robot.geometry.transforms import make_pose
from tt_robot.io.parsing.fields import Field

_SIZES = {"box": 3, "sphere": 1, "cylinder": 2, "cone": 2}


def read_scene_text(path: Path) -> Field:
    """Read either layout: since 2021 each object has a pose and subframes."""
    lines = read_text(path).splitlines()
    with blamed_on(path):
        words, objects = _Words(lines), []
        while (marker := words.word("`*` and an object's name, or the final `.`")) != ".":
            if marker != "*":
                raise words.error(f"expected `*` and an object's name, not {marker!r:.40}")
            objects.append(_read_object(words))
        words.check_end()
    data = Field({"world": {"collision_objects": [o for o in objects if len(o) > 2]}}, str(path))
    for empty in (one for one in objects if len(one) == 2):
        data.warn(f"{empty['id']} has no shape, and is left out")
    return data


class _Words:
    """The file's words in order. The first line is the scene's name, which may be empty."""

    def __init__(self, lines: list[str]) -> None:
        is_nameless = bool(lines) and lines[0].lstrip().startswith("* ")
        self._lines, self._number, self._left = lines, int(not is_nameless), list[str]()

    def error(self, cause: str) -> InputError:
        return InputError(f"line {self._number}: {cause}")

    def word(self, what: str) -> str:
        if not self.count_in_line():
            raise InputError(f"is truncated, or no MoveIt .scene file: it ends before {what}")
        return self._left.pop()

    def count_in_line(self) -> int:
        """How many words are left in the line that holds the next one."""
        while not self._left and self._number < len(self._lines):
            self._left, self._number = self._lines[self._number].split()[::-1], self._number + 1
        return len(self._left)

    def name(self) -> str:
        """The rest of the line, with its spaces."""
        if not self._left:
            raise self.error("the object has no name")
        self._left = []
        return self._lines[self._number - 1].strip()[1:].strip()

    def numbers(self, count: int, what: str) -> list[float]:
        """A group of numbers. One that ran on into the next line would shift all that follow."""
        if 0 < self.count_in_line() < count:
            raise self.error(f"{what} needs {count} numbers, not {len(self._left)}")
        return [self._number_of(self.word(what), what) for _ in range(count)]

    def count(self, what: str) -> int:
        (value,) = self.numbers(1, what)
        if value < 0 or value % 1:
            raise self.error(f"{what} must be a whole number, not {value:g}")
        return int(value)

    def pose(self) -> dict[str, list[float]]:
        position, xyzw = self.numbers(3, "a position"), self.numbers(4, "a quaternion")
        with blamed_on(f"line {self._number}"):
            make_pose(position, xyzw)
        return {"position": position, "orientation": xyzw}

    def check_end(self) -> None:
        if self.count_in_line():
            raise self.error("text follows the final `.`, and any objects in it would be missed")

    def _number_of(self, word: str, what: str) -> float:
        try:
            if math.isfinite(number := float(word)):
                return number
        except ValueError:
            pass
        hint = "; write decimals with a point" * ("," in word)
        raise self.error(f"{what} needs finite numbers, not {word!r:.40}{hint}")


def _read_object(words: _Words) -> dict[str, Any]:
    name, has_pose = words.name(), words.count_in_line() > 1
    item: dict[str, Any] = {"id": name, "pose": words.pose() if has_pose else None}
    if has_pose and item["pose"]["orientation"][3] > 0:
        # The same rotation. A default pose would yield to that of a lone shape, as in a message.
        item["pose"]["orientation"] = [-part for part in item["pose"]["orientation"]]
    for _ in range(words.count("the number of shapes")):
        shapes, poses, shape = _read_shape(words)
        item.setdefault(shapes, []).append(shape)
        item.setdefault(poses, []).append(words.pose())
        words.numbers(4, "a colour")
    subframes = range(words.count("the number of subframes") if has_pose else 0)
    named = {words.word("a subframe's name"): words.pose() for _ in subframes}
    if len(item) > 2:
        item |= {"subframe_names": list(named), "subframe_poses": list(named.values())}
    return item


def _read_shape(words: _Words) -> tuple[str, str, dict[str, Any]]:
    """The keys of a `CollisionObject` for this kind of shape and for its poses, and the shape."""
    kind = words.word("a shape").lower()
    if kind == "plane":
        return "planes", "plane_poses", {"coef": words.numbers(4, "a plane")}
    if kind == "mesh":
        counts = words.count("the number of vertices"), words.count("the number of triangles")
        vertices = np.array([words.numbers(3, "a vertex") for _ in range(counts[0])])
        triangles = np.array([words.numbers(3, "a triangle") for _ in range(counts[1])])
        return "meshes", "mesh_poses", {"vertices": vertices, "triangles": triangles}
    if kind not in _SIZES:
        raise words.error(f"{kind!r:.40} is none of {', '.join(_SIZES)}, plane, mesh")
    sizes = words.numbers(_SIZES[kind], f"a {kind}")
    if len(sizes) == 2:  # the radius comes first here, and last in a message
        sizes.reverse()
    return "primitives", "primitive_poses", {"type": kind, "dimensions": sizes}
