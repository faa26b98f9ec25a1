"""The spheres that refinement steers by, and the bounds that spare the exact test its work."""

import numba
import numpy as np
import pytest

from tt_robot import CollisionChecker, Scene
from tt_robot.collision.kernels.coarse_contacts import find_coarse_contacts
from tt_robot.collision.kernels.contacts import contacts_at
from tt_robot.collision.kernels.model import new_workspace
from tt_robot.collision.kernels.queries import least_clearance
from tt_robot.collision.pair_tables import only_pairs
from tt_robot.geometry.kernels.vectors import fill_lanes

from support.arms import arm, random_configurations


@numba.njit
def coarse_contacts(model, q, within):
    work = new_workspace(model)
    count = find_coarse_contacts(model, work, fill_lanes(work.q, q, 0), within, -1.0)
    return work.contacts[:count]


def test_coarse_contacts_are_a_little_farther_than_the_exact_ones(panda, cell):
    model, errors_m, cosines = CollisionChecker(panda, cell).model, [], []
    for q in random_configurations(panda, 320).reshape(-1, 16, 7):
        found = coarse_contacts(model, q, 0.08)
        coarse = {(one["lane"], one["body"], one["other"]): one for one in found}
        for lane in range(16):
            for exact in contacts_at(model, q[lane : lane + 1], 0.05):
                if exact["other"] >= 0 and exact["clearance"] > 0:
                    rough = coarse[lane, exact["body"], exact["other"]]
                    errors_m.append(rough["clearance"] - exact["clearance"])
                    cosines.append(rough["normal"] @ exact["normal"])
    assert len(errors_m) > 50
    assert -1e-5 < min(errors_m) <= max(errors_m) < 0.016
    assert np.mean(errors_m) < 0.003
    assert np.median(cosines) > 0.99


@pytest.mark.parametrize("name", ["panda", "fr3", "ur10"])
def test_the_sections_of_a_link_enclose_all_its_leaves(name):
    for tree in arm(name).spheres.values():
        sections = tree.coarse_packets[0][0].T
        apart_m = np.linalg.norm(tree.leaves[:, None, :3] - sections[:, :3], axis=2)
        assert (apart_m + tree.leaves[:, 3:] - sections[:, 3]).min(1).max() < 1e-7


@pytest.mark.parametrize("opening_m", [0.0, 0.02, 0.065])
def test_tables_hold_for_fingers_that_have_moved(panda, opening_m):
    scene = Scene(joint_positions={"panda_finger_joint1": opening_m})
    model, q = CollisionChecker(panda, scene).model, random_configurations(panda, 4000)
    tabled = np.flatnonzero(model.pairs["table"] >= 0)
    assert len(tabled) == 4
    for row in tabled:
        alone = only_pairs(model, [row])
        cells = np.floor(q[:, alone.pairs["variables"][0]] * 64 / np.pi).astype(int) % 128
        bounds_m = model.tables[alone.pairs["table"][0], *cells.T]
        alone.pairs["table"] = -1
        exact_m = least_clearance(alone, q, 0.3)[0]
        assert (bounds_m < exact_m + 1e-4).all()
        assert (exact_m < bounds_m + alone.pairs["spread"] + 1e-4)[exact_m < 0.02].all()
