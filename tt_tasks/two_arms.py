"""Two Pandas and a large box on a table, in MuJoCo."""

import itertools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from tt_core import TtMotionError
from tt_robot import Robot, load_robot
from tt_robot.geometry.arrays import Floats

BOX_SIZE_M, BOX_PLACE_M = (0.36, 0.26, 0.34), (0.55, 0.0, 0.17)
HOME = np.array([0, 0.5, 0, -2.2, 0, 3.4, 0.785])
_SIDES = {"left": 0.42, "right": -0.42}  # y of each base; both face along x
_SECONDS, _TICKS, _STEPS_PER_TICK = 1.0, 5, 15
_HULL_DIRECTIONS = 40


class TwoArms:
    """A simulation of two stiff, position-controlled arms, any link of which may touch the box.

    A state holds the positions and velocities of all bodies, and the last commands.
    """

    def __init__(self, box_kg: float = 2.0, friction: float = 0.4) -> None:
        try:
            import mujoco
        except ImportError:
            raise TtMotionError("this task needs MuJoCo: pip install 'tt_motion[mujoco]'") from None
        self._mujoco = mujoco
        self.model = mujoco.MjModel.from_xml_string(_world(load_robot("panda"), box_kg, friction))
        self.data = mujoco.MjData(self.model)
        self._roots = [self.model.body(f"{side}_panda_link0").id for side in _SIDES]
        self.data.qpos[7:] = self.data.ctrl[:] = np.tile(HOME, 2)
        self.start = self._state()

    def move(self, state: Floats, commands: Floats) -> Floats:
        """The state after a second, in which the 14 commands go evenly to these values."""
        self.load(state)
        before = self.data.ctrl.copy()
        for tick in range(1, _TICKS + 1):
            self.data.ctrl[:] = before + (commands - before) * min(tick / (_TICKS - 1), 1)
            self._mujoco.mj_step(self.model, self.data, _STEPS_PER_TICK)
        return self._state()

    def load(self, state: Floats) -> None:
        """Put a state into `data`."""
        self._mujoco.mj_resetData(self.model, self.data)
        ends = np.cumsum([self.model.nq, self.model.nv])
        self.data.qpos[:], self.data.qvel[:], self.data.ctrl[:] = np.split(state, ends)

    def both_touch_box(self) -> bool:
        """Whether both arms touch the box at the end of the last move."""
        pairs = self.model.body_rootid[self.model.geom_bodyid[self.data.contact.geom]]
        touching = pairs[(pairs == self.model.body("box").id).any(1)]
        return all(root in touching for root in self._roots)

    def tools_apart_m(self) -> float:
        """The distance between the two tools at the end of the last move."""
        return math.dist(*(self.data.body(f"{side}_panda_hand_tcp").xpos for side in _SIDES))

    def corners(self, state: Floats) -> list[Floats]:
        """The vertices of the box, and then of each link."""
        self.load(state)
        self._mujoco.mj_kinematics(self.model, self.data)
        hulls = np.split(self.model.mesh_vert, self.model.mesh_vertadr[1:])
        box = np.array(list(itertools.product([-0.5, 0.5], repeat=3))) * BOX_SIZE_M
        shapes = [box, *(hulls[mesh] for mesh in self.model.geom_dataid[2:])]
        poses = zip(shapes, self.data.geom_xmat[1:], self.data.geom_xpos[1:], strict=True)
        return [shape @ turn.reshape(3, 3).T + place for shape, turn, place in poses]

    def turned(self, state: Floats, angle_rad: float) -> Floats:
        """The state, with the box turned about the vertical."""
        result, turn = state.copy(), np.array([np.cos(angle_rad / 2), 0, 0, np.sin(angle_rad / 2)])
        self._mujoco.mju_mulQuat(result[3:7], turn, state[3:7])
        return result

    def _state(self) -> Floats:
        return np.concatenate([self.data.qpos, self.data.qvel, self.data.ctrl])


def box_yaw_rad(state: Floats) -> float:
    """The box's rotation about the vertical."""
    return math.remainder(2 * math.atan2(state[6], state[3]), math.tau)


def box_tilt_rad(state: Floats) -> float:
    """The box's tilt from the vertical."""
    return 2 * math.asin(min(math.hypot(state[4], state[5]), 1))


def _world(robot: Robot, box_kg: float, friction: float) -> str:
    meshes = (
        f'<mesh name="{link}" vertex="{_text(_hull(tree.leaves).flat)}"/>'
        for link, tree in robot.spheres.items()
    )
    arms = (
        f'<body name="{side}_{robot.base_link}" pos="0 {y} 0">'
        f"{_links(robot, robot.base_link, side, 2 << k)}</body>"
        for k, (side, y) in enumerate(_SIDES.items())
    )
    servos = (
        f'<position joint="{side}_{name}" kp="600" kv="50" forcerange="-87 87"/>'
        for side in _SIDES
        for name in robot.joint_names
    )
    return f"""<mujoco>
      <compiler angle="radian"/>
      <option timestep="{_SECONDS / _TICKS / _STEPS_PER_TICK}" integrator="implicitfast"/>
      <default><geom friction="{friction}" solref="0.03 1"/><joint armature="0.1"/></default>
      <asset>{"".join(meshes)}</asset>
      <worldbody>
        <geom type="plane" size="2 2 1"/>
        <body name="box" pos="{_text(BOX_PLACE_M)}">
          <freejoint/>
          <geom type="box" size="{_text(np.divide(BOX_SIZE_M, 2))}" mass="{box_kg}"/>
        </body>
        {"".join(arms)}
      </worldbody>
      <actuator>{"".join(servos)}</actuator>
    </mujoco>"""


def _links(robot: Robot, link: str, side: str, bit: int) -> str:
    """A link's MJCF. It touches everything but its own arm, whose contact type is `bit`."""
    parts = [f'<geom type="mesh" mesh="{link}" contype="{bit}" conaffinity="{7 - bit}"/>']
    parts *= link in robot.spheres
    for joint in (joint for joint in robot.joints.values() if joint.parent == link):
        pose = joint.T_parent_joint
        hinge = (
            f'<joint name="{side}_{joint.name}" axis="{_text(joint.axis)}" '
            f'range="{joint.lower} {joint.upper}"/>'
        )
        parts.append(
            f'<body name="{side}_{joint.child}" pos="{_text(pose[:3, 3])}" gravcomp="1" '
            f'xyaxes="{_text(pose[:3, :2].T.flat)}">{hinge * (joint.name in robot.joint_names)}'
            f"{_links(robot, joint.child, side, bit)}</body>"
        )
    return "".join(parts)


def _hull(spheres: Floats) -> Floats:
    """The outermost point of the spheres in each of some evenly spread directions."""
    z = (2 * np.arange(_HULL_DIRECTIONS) + 1) / _HULL_DIRECTIONS - 1
    around = np.sqrt(1 - z * z) * np.exp(1j * math.pi * (3 - math.sqrt(5)) * np.arange(len(z)))
    directions = np.column_stack([around.real, around.imag, z])
    outermost = spheres[(directions @ spheres[:, :3].T + spheres[:, 3]).argmax(1)]
    return outermost[:, :3] + outermost[:, 3:] * directions


def _text(values: Iterable[Any]) -> str:
    return " ".join(f"{value:.6f}" for value in values)
