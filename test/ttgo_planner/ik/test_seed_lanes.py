"""Seeds that are solved sixteen at a time, against `project`, which takes one."""

import numba
import numpy as np
import pytest

from tt_robot import Constraints
from tt_robot.ik.kernels.seed_lanes import are_exact, new_seed_lanes, next_to_end
from tt_robot.ik.kernels.solutions import project_all, squared_residuals
from tt_robot.problem.packed_constraints import pack_constraints

from support.arms import arm, random_configurations


@numba.njit
def ends_of(frames, constraints, bounds, seeds):
    lanes, ends = new_seed_lanes(frames, constraints, seeds.shape[1]), np.empty(seeds.shape)
    for i in range(len(seeds)):
        next_to_end(lanes, frames, constraints, bounds, seeds, ends[i])
    return ends


@pytest.mark.parametrize("name", ["panda", "ur10", "gantry"])
@pytest.mark.parametrize("is_pose", [True, False], ids=["pose", "position"])
def test_about_as_many_arrive_as_one_by_one(name, is_pose):
    robot, in_lanes, alone = arm(name), 0, 0
    kinematics, bounds, link = robot.kinematics(), robot.limits.reachable, robot.tip_link
    for k, pose in enumerate(kinematics.pose(random_configurations(robot, 30), link)):
        goal = (
            Constraints.at_pose(link, pose)
            if is_pose
            else Constraints.at_position(link, pose[:3, 3])
        )
        records, seeds = (
            pack_constraints(goal, robot, kinematics).records,
            random_configurations(robot, 50, k + 1),
        )
        assert are_exact(records)
        ends = ends_of(kinematics.frames, records, bounds, seeds)
        assert ((bounds[0] - 1e-6 <= ends) & (ends <= bounds[1] + 1e-6)).all()
        in_lanes += (squared_residuals(kinematics.frames, records, ends) < 2e-3**2).sum()
        alone += (project_all(kinematics.frames, records, bounds, seeds) < 1e-6).sum()
    assert alone > 300
    assert in_lanes > 0.9 * alone


def test_a_goal_with_room_is_left_to_project(panda):
    for tolerances in (0.05, (0, 0, 0)), (0, (0, 0, np.pi)):
        goal = Constraints.at_pose(panda.tip_link, np.eye(4), *tolerances)
        assert not are_exact(pack_constraints(goal, panda, panda.kinematics()).records)
