"""What a checker admits around a resting object, judged on the true shapes."""

import numpy as np
import pytest

from tt_robot import CollisionChecker
from tt_robot.collision.resting import resting_at

from support.resting import resting_case


@pytest.mark.parametrize(
    ("load", "support", "padding_m"),
    [("cube", "mat", 0.02), ("cylinder", "tilted box", 0.0), ("mesh", "shelf mesh", 0.02)],
)
def test_nothing_that_it_admits_is_in_the_support(planner, panda, load, support, padding_m):
    case, rng = resting_case(load, support, padding_m), np.random.default_rng(0)
    q, plain = case.configuration(planner, 0.0), CollisionChecker(panda, case.scene)
    around = q + rng.normal(size=(1500, 7)) * 10 ** rng.uniform(-4, -1.5, (1500, 1))
    admitted = around[~resting_at(plain, q).in_collision(around) & plain.in_collision(around)]
    assert len(admitted) > 100
    gaps_m, places = case.measure(panda, admitted)
    floors_m = np.minimum(0.45 * np.linalg.norm(places, axis=1), padding_m)
    assert (gaps_m - floors_m).min() > -1.5e-4


@pytest.mark.parametrize("support", ["shelf", "shelf mesh"])
def test_the_wall_of_a_support_still_counts(planner, panda, support):
    case = resting_case("box", support)
    beside, inside = (case.configuration(planner, 0.0, y) for y in (0.2, 0.335))
    plain = CollisionChecker(panda, case.scene)
    assert not resting_at(plain, beside).contacts(beside)
    assert "load" in {contact.body for contact in resting_at(plain, inside).contacts(inside)}
