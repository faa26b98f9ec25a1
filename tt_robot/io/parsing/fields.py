"""Values of parsed files and messages, with errors that name the source and the field."""

from __future__ import annotations

import array
import contextlib
import difflib
import functools
import logging
import math
import reprlib
from collections.abc import Iterable, Iterator, Mapping, Set
from typing import Any

import numpy as np

from tt_core import InputError
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.transforms import make_pose

_FLAGS = dict.fromkeys(("true", "yes", "on", "1"), True)
_FLAGS |= dict.fromkeys(("false", "no", "off", "0"), False)
_MOST_LISTED = 20


def listing(names: Iterable[str]) -> str:
    """The names joined by commas, cut short to fit an error of one line."""
    names = list(names)
    return ", ".join(names[:_MOST_LISTED]) + ", ..." * (len(names) > _MOST_LISTED)


@functools.lru_cache(maxsize=256)
def _warn_once(message: str) -> None:
    """Log a warning only once, since a stream of messages would repeat it."""
    logging.getLogger(__name__).warning("%s", message)


def _are_finite_floats(values: list[Any]) -> bool:
    return set(map(type, values)) == {float} and math.isfinite(sum(values))


@functools.cache
def _message_slots(kind: Any) -> tuple[tuple[str, str], ...]:
    """The fields of a ROS message's type, and the attributes that hold them; else none."""
    if not hasattr(kind, "get_fields_and_field_types"):
        return ()
    slots = getattr(kind, "__slots__", ())  # reading these spares the call of a property
    return tuple(
        (name, f"_{name}" if f"_{name}" in slots else name)
        for name in kind.get_fields_and_field_types()
    )


class Field:
    """A parsed value, with its source and path.

    A missing key gives an empty field, as a message's defaults do. An empty field is false.
    """

    __slots__ = ("_place", "_source", "message", "value")

    def __init__(self, value: Any, source: str, place: str | tuple[Field, str | int] = "") -> None:
        """`place` is a path, or the field that holds this one and the key or index in it."""
        self.message = None
        """The ROS message that the value was taken from, if any."""
        if slots := _message_slots(value.__class__):
            self.message, value = value, {name: getattr(value, slot) for name, slot in slots}
        self.value, self._source, self._place = value, source, place

    @property
    def source(self) -> str:
        """The file's path, or the name of the mapping or message."""
        return self._source

    def error(self, cause: str) -> InputError:
        """An error that names the source, the field and the cause."""
        return InputError(": ".join(filter(None, (self._source, self._path(), cause))))

    def warn(self, cause: str) -> None:
        """Log what `error` would say, once."""
        _warn_once(str(self.error(cause)))

    def blamed(self) -> Field:
        """A context that adds this field's place to an input error that has none."""
        return self

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, InputError) and not str(error).startswith(f"{self._source}: "):
            raise self.error(str(error)) from None

    def __bool__(self) -> bool:
        value = self.value
        return value is not None and not (hasattr(value, "__len__") and len(value) == 0)

    def __len__(self) -> int:
        return len(self._list())

    def __getitem__(self, key: str) -> Field:
        return Field(self._mapping().get(key), self._source, (self, key))

    def __iter__(self) -> Iterator[Field]:
        return (Field(value, self._source, (self, k)) for k, value in enumerate(self._list()))

    def count(self, key: str) -> int:
        """`len(self[key])`, which is quicker for a list that a message leaves empty."""
        value = self._mapping().get(key)
        return 0 if type(value) is list and not value else len(self[key])

    def allow_only(self, *keys: str) -> Field:
        """Refuse any other key: a misspelt one would silently drop what it holds."""
        for key in self._mapping():
            if key not in keys:
                close = difflib.get_close_matches(str(key).lower(), keys, 1)
                hint = f"did you mean {close[0]}?" if close else f"known are {', '.join(keys)}"
                raise self.error(f"unknown key {key!r:.60}; {hint}")
        return self

    def text(self, default: str | None = None) -> str:
        """Read a string, which must not be empty unless there is a default."""
        if type(self.value) is str and self.value:
            return self.value
        if not self:
            return self._default(default)
        if not isinstance(self.value, str | int):
            raise self.error("must be text")
        return str(self.value)

    def number(self, default: float | None = None) -> float:
        """Read a finite number, also when quoted or written as 1e-3."""
        if type(self.value) is float and math.isfinite(self.value):
            return self.value
        if not self:
            return self._default(default)
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            if not isinstance(self.value, bool) and math.isfinite(number := float(self.value)):
                return number
        raise self.error(f"must be a finite number, not {self._quoted()}")

    def flag(self, default: bool = False) -> bool:
        """Read a boolean."""
        flag = _FLAGS.get(self._word()) if self else default
        if flag is None:
            raise self.error(f"must be true or false, not {self._quoted()}")
        return flag

    def choice(self, names: Mapping[int, str], default: str | None = None) -> str:
        """Read a message constant, given by name, by number or as a byte."""
        if not self:
            return self._default(default)
        word = self._word()
        for number, name in names.items():
            if word in (str(number), f"{number}.0", name):
                return name
        raise self.error(f"{self._quoted()} is none of {', '.join(names.values())}")

    def vector(self, keys: str = "xyz", default: tuple[float, ...] | None = None) -> Floats:
        """Read a flat list, or a mapping with these keys, in which a missing one is zero."""
        if not self:
            return np.array(self._default(default), np.float64)
        if isinstance(self.value, Mapping):
            numbers = [self.value.get(key) for key in keys]
            if len(self.value) == len(keys) and _are_finite_floats(numbers):
                return np.array(numbers)
            self.allow_only(*keys)
            return np.array([self[key].number(None if key in self.value else 0.0) for key in keys])
        if len(self) != len(keys):
            raise self.error(f"needs {len(keys)} numbers ({', '.join(keys)}), not {len(self)}")
        return np.array([entry.number() for entry in self])

    def byte_string(self) -> bytes:
        """Read an array of signed or unsigned bytes."""
        if isinstance(self.value, bytes | array.array) and memoryview(self.value).itemsize == 1:
            return bytes(self.value)
        values = self._list()
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            numbers = np.array(values, np.float64)
            if numbers.ndim == 1 and np.isin(numbers, np.arange(-128, 256)).all():
                return numbers.astype(np.int16).astype(np.uint8).tobytes()
        raise self.error("must be a list of bytes, each a whole number from -128 to 255")

    def rotation(self) -> Floats:
        """Read an x, y, z, w quaternion as a transform. It is the identity when left out."""
        with self.blamed():
            return make_pose(quaternion_xyzw=self.vector("xyzw", (0, 0, 0, 1)).tolist())

    def pose(self, position: str = "position", orientation: str = "orientation") -> Floats:
        """Read a `Pose`, or with other keys a `Transform`. It is the identity when left out."""
        if self.message is not None and self.value.keys() == {position, orientation}:
            # A message's numbers need no reading one by one, unless one is wrong.
            at, turn = self.value[position], self.value[orientation]
            if math.isfinite(at.x + at.y + at.z):
                with contextlib.suppress(InputError):
                    return make_pose((at.x, at.y, at.z), (turn.x, turn.y, turn.z, turn.w))
        pose = self.allow_only(position, orientation)[orientation].rotation()
        pose[:3, 3] = self[position].vector(default=(0, 0, 0))
        return pose

    def _path(self) -> str:
        if isinstance(self._place, str):
            return self._place
        path, key = self._place[0]._path(), self._place[1]
        if isinstance(key, int):
            return f"{path}[{key}]"
        return f"{path}.{key}" if path else key

    def _list(self) -> Any:
        if type(self.value) is list and not self.value:
            return ()
        if not self:
            return ()
        if isinstance(self.value, str | Mapping | Set) or not hasattr(self.value, "__len__"):
            raise self.error("must be a list")
        if isinstance(last := self.value[-1], str) and last == "...":
            raise self.error("was cut short; give `ros2 topic echo` the option --full-length")
        return self.value

    def _mapping(self) -> Mapping[Any, Any]:
        if type(self.value) is dict:
            return self.value
        if self and not isinstance(self.value, Mapping):
            raise self.error("must be a mapping of keys to values")
        return self.value if self else {}

    def _word(self) -> str:
        value = self.value
        if isinstance(value, str | bytes) and len(value) == 1 and ord(value) < ord(" "):
            return str(ord(value))  # how rclpy and `ros2 topic echo` give a `byte`
        return "" if isinstance(value, list | Mapping) else str(value).strip().lower()

    def _quoted(self) -> str:
        return reprlib.repr(self.value)

    def _default(self, default: Any) -> Any:
        if default is None:
            raise self.error("is missing")
        return default
