"""The scene that a stop leaves behind."""

import math

import numpy as np
import pytest

from tt_robot import Attachment, Constraints, Grasp, Scene, SequenceRequest, Sphere, Stop, make_pose
from ttgo_planner.sequence.stop_candidates import StopCandidateFinder

from support.arms import READY, TCP, named


@pytest.mark.parametrize(("grasps_kg", "held_kg"), [((0, 0), 2), ((1, 0), 1), ((1, 0.5), 0.5)])
def test_an_object_that_is_picked_up_again_keeps_its_mass(panda, grasps_kg, held_kg):
    stay, stops = [Constraints.at_joints(named(panda, READY))], []
    for mass_kg in grasps_kg:
        stops += [Stop(stay, detach="ball"), Stop(stay, attach=Grasp("ball", TCP, mass_kg=mass_kg))]
    held = Attachment(TCP, [Sphere(0.02, pose=make_pose((0, 0, 0.1)))], mass_kg=2)
    request = SequenceRequest(stops, named(panda, READY), {"ball": held})
    finder = StopCandidateFinder(panda, request, (), np.random.default_rng(0), math.inf)
    candidate = finder.start_candidate(Scene())
    for number in range(len(stops)):
        candidate = finder.candidates(number, candidate.after, candidate.positions, near_only=True)[
            0
        ]
    assert candidate.after.attachments["ball"].mass_kg == held_kg
