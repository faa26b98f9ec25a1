"""CHOMP's obstacle cost, on the spheres around each body's clusters."""

import numpy as np

from tt_core.support.jit import kernel
from tt_robot.collision.kernels.model import ALLOWED, CollisionModel
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.kernels.lanes import WIDTH, pick, spread
from tt_robot.geometry.kernels.shapes import maybe_within, shape_distance
from tt_robot.geometry.kernels.vectors import (
    compose,
    fill_lanes,
    load_pose,
    read_pose,
    read_vector,
    transform,
    untransform,
)
from tt_robot.model.kernels.kinematics import place_frames_in_lanes


@kernel
def obstacle_costs(model: CollisionModel, q: Floats, margin: float) -> Floats:
    """For each configuration, the sum over spheres of a smoothed depth inside the margin."""
    lanes, result = np.zeros((1, q.shape[1], WIDTH), np.float32), np.empty(len(q))
    frames = np.empty((len(model.frames), 12, WIDTH), np.float32)
    near = np.empty(len(model.shapes), np.int64)
    for first in range(0, len(q), WIDTH):
        count, costs = fill_lanes(lanes, q, first), spread(0.0)
        place_frames_in_lanes(model.frames, lanes, frames)
        for b in range(len(model.bodies)):
            body, found = model.bodies[b], 0
            pose = compose(load_pose(frames, body["frame"]), read_pose(body["offset"]))
            centre = transform(pose, read_vector(body["centre"], 0))
            for s in range(len(model.shapes)):
                local = untransform(read_pose(model.shapes[s]["pose"]), centre)
                reach = spread(body["cluster_radius"] + margin)
                if model.margins[0, b, s] != ALLOWED and maybe_within(
                    model.shapes[s], model.surfaces, local, reach
                ):
                    near[found] = s
                    found += 1
            if not found:
                continue
            for number in range(body["first_packet"] * WIDTH, body["end_packet"] * WIDTH):
                sphere = model.clusters[number // WIDTH, :, number % WIDTH]
                if sphere[3] < 0:
                    break
                point, reach = transform(pose, read_vector(sphere, 0)), spread(sphere[3] + margin)
                least = reach
                for k in range(found):
                    shape = model.shapes[near[k]]
                    local = untransform(read_pose(shape["pose"]), point)
                    least = min(least, shape_distance(shape, model.surfaces, local, least))
                inside = min(reach - least, margin)
                costs += inside * inside * (0.5 / margin) + (reach - least - inside)
        for lane in range(count):
            result[first + lane] = pick(costs, lane)
    return result
