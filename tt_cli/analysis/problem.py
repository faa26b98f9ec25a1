"""A problem as it was read."""

from dataclasses import dataclass

from tt_robot import Request, Robot, Scene, SequenceRequest
from tt_robot.geometry.arrays import Floats


@dataclass(frozen=True, eq=False)
class Problem:
    """A request, with its scene and the robot of its group."""

    robot: Robot
    scene: Scene
    request: Request | SequenceRequest
    group_name: str = ""
    """The SRDF group by which the robot was chosen, if any."""

    @property
    def scene_at_start(self) -> Scene:
        """The scene with the request's start state and held objects."""
        held = Scene(attachments=self.request.attachments)
        return self.scene.updated(held).in_state(self.request.start)

    @property
    def first_leg(self) -> Request:
        """The request, or that for a sequence's first stop."""
        if isinstance(request := self.request, Request):
            return request
        stop = request.stops[0]
        return request.leg(stop.goals, request.start, stop.path_constraints, is_first=True)

    @property
    def start(self) -> Floats:
        """The start configuration. IK needs none, and then the arm is taken to be at rest."""
        stated = {**self.scene.joint_positions, **self.request.start}
        return self.robot.configuration({**self.robot.rest_positions, **stated})
