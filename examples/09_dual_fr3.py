"""Two FR3s as one group: both reach across each other, then one moves on while the other stays."""

from pathlib import Path

from tt_robot import Box, Constraints, Request, Scene, load_robot, make_pose
from tt_robot.resources import bundled
from ttgo_planner import Planner

robot = load_robot(
    Path(__file__).with_name("dual_fr3") / "dual_fr3.urdf.xacro",
    spheres=bundled("config/fr3.spheres.json"),
    group="both_arms",
)
scene = Scene({"table": [Box((1.6, 1.6, 0.1), pose=make_pose((0.4, 0, -0.05)))]})


def hand_at(side: str, position: tuple[float, float, float]) -> Constraints:
    """One hand, pointing down."""
    return Constraints.at_pose(f"{side}_fr3_hand_tcp", make_pose(position, (1, 0, 0, 0)))


planner, state = Planner(robot), robot.rest_positions
for goal in (
    hand_at("left", (0.55, -0.08, 0.1)) & hand_at("right", (0.25, 0.08, 0.1)),
    hand_at("right", (0.3, -0.5, 0.2)),
):
    result = planner.plan(Request([goal], start=state), scene)
    if not result.ok:
        raise SystemExit(result.message)
    trajectory = result.solutions[0].trajectory
    state = robot.named(trajectory.positions[-1])
    travel = abs(trajectory.positions - trajectory.positions[0]).max(0)
    left, right = travel[:7].max(), travel[7:].max()
    print(f"{trajectory.duration_s:.2f} s; left turns up to {left:.2f} rad, right {right:.2f} rad")
