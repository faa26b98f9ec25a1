"""The logic of `tt_motion/SegmentController`, from the very library that ros2_control loads."""

import ctypes
import functools
import weakref
from ctypes import POINTER, c_bool, c_char_p, c_double, c_int64, c_size_t, c_void_p

import numpy as np

from tt_core import InputError, TtMotionError
from tt_robot.geometry.arrays import Floats

_LIBRARY = "libtt_motion_segment_follower.so"


class FollowerStatus(ctypes.Structure):
    """The C++ structure of that name, which holds the fields of `tt_motion/SegmentStatus`."""

    _fields_ = (
        ("time_ns", c_int64),
        ("accepted_ns", c_int64),
        ("refused_ns", c_int64),
        ("latency_ns", c_int64),
        ("refusal", c_char_p),
        ("is_moving", c_bool),
    )


class SegmentFollower:
    """Holds `q`, and then follows the segments that continue its motion."""

    def __init__(self, q: Floats) -> None:
        self._library, self._joint_count = _load(), len(q)
        self._handle = self._library.tt_follower_create(len(q), _doubles(q))
        weakref.finalize(self, self._library.tt_follower_destroy, self._handle)

    @property
    def status(self) -> FollowerStatus:
        """A copy of the current status."""
        current = self._library.tt_follower_status(self._handle).contents
        return FollowerStatus.from_buffer_copy(current)

    def splice(self, stamp_ns: int, now_ns: int, times: Floats, states: Floats) -> None:
        """Take a segment, of points × orders × joints, or raise `InputError` with the refusal."""
        points, orders, joints = states.shape
        if (points, joints) != (len(times), self._joint_count) or not 1 <= orders <= 3:
            raise InputError(f"a segment of shape {states.shape} does not fit its times and joints")
        refusal = self._library.tt_follower_splice(
            self._handle, stamp_ns, now_ns, points, orders, _doubles(times), _doubles(states)
        )
        if refusal:
            raise InputError(refusal.decode())

    def brake(self, deceleration: float, now_ns: int) -> None:
        """Slow to rest along the current path."""
        self._library.tt_follower_brake(self._handle, deceleration, now_ns)

    def advance(self, cycles: int, cycle_ns: int) -> Floats:
        """Return the commanded positions of the next cycles."""
        positions = np.empty((cycles, self._joint_count))
        self._library.tt_follower_advance(self._handle, cycles, cycle_ns, positions)
        return positions


def _doubles(values: Floats) -> Floats:
    return np.ascontiguousarray(values, np.float64)


@functools.cache
def _load() -> ctypes.CDLL:
    try:
        library = ctypes.CDLL(_LIBRARY)
    except OSError as error:
        raise TtMotionError(f"{error}; build the package with colcon, and source it") from error
    array = np.ctypeslib.ndpointer(np.float64, flags="C")
    signatures = {
        "create": (c_void_p, [c_size_t, array]),
        "destroy": (None, [c_void_p]),
        "splice": (c_char_p, [c_void_p, c_int64, c_int64, c_size_t, c_size_t, array, array]),
        "brake": (None, [c_void_p, c_double, c_int64]),
        "advance": (None, [c_void_p, c_size_t, c_int64, array]),
        "status": (POINTER(FollowerStatus), [c_void_p]),
    }
    for name, (result, arguments) in signatures.items():
        function = getattr(library, f"tt_follower_{name}")
        function.restype, function.argtypes = result, arguments
    return library
