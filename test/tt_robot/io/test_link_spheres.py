"""The tolerance to which a link is fitted."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from tt_core import InputError
from tt_robot import CollisionChecker, load_robot
from tt_robot.io.description import link_spheres
from tt_robot.io.description.urdf import Urdf

BOX = '<link name="{}"><collision><geometry><box size="{}"/></geometry></collision></link>'


def boxes(folder, **sizes):
    mount = '<joint name="{0}" type="fixed"><parent link="base"/><child link="{0}"/></joint>'
    parts = "".join(BOX.format(*one) + mount.format(one[0]) for one in sizes.items())
    (path := folder / "boxes.urdf").write_text(f'<robot><link name="base"/>{parts}</robot>')
    return Urdf(path)


def test_only_a_link_that_needs_too_many_spheres_is_fitted_loosely(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(link_spheres, "_MOST_SPHERES", 150)
    urdf = boxes(tmp_path, block="0.02 0.02 0.02", sheet="0.08 0.08 0.001")
    for _ in "fitted", "cached":
        trees = link_spheres.fit_links(urdf)
        assert [tree.tolerance_m for tree in trees.values()] == [0.002, 0.008]
        assert 0 < len(trees["sheet"].leaves) <= 150
    assert "sheet: large or thin, so kept clear by up to 8 mm" in caplog.text
    assert link_spheres.fit_links(urdf, 0.004)["sheet"].tolerance_m == 0.004


def test_a_link_in_millimetres_is_still_refused(tmp_path):
    with pytest.raises(InputError, match=r"link block: .* in metres"):
        link_spheres.fit_links(boxes(tmp_path, block="100 100 100"))


def test_links_that_pass_within_a_millimetre_are_free_and_still_enclosed(tmp_path):
    (path := tmp_path / "pair.urdf").write_text(
        f"""<robot>{BOX.format("lower", ".03 .02 .02")}{BOX.format("upper", ".03 .02 .02")}
        <joint name="turn" type="continuous"><parent link="lower"/><child link="upper"/>
        <origin xyz="0 0 0.021"/><axis xyz="0 0 1"/><limit velocity="1"/></joint></robot>"""
    )
    path.with_suffix(".srdf").write_text("<robot/>")
    robot, angles = load_robot(path), np.linspace(-3, 3, 50)[:, None]
    assert not CollisionChecker(robot).in_collision(angles).any()
    usual = replace(robot, spheres=link_spheres.fit_links(Urdf(path)))
    assert CollisionChecker(usual).in_collision(angles).all()
    points = np.random.default_rng(0).uniform(-1.2, 1.2, (5000, 3)).clip(-1, 1) * (
        0.015,
        0.01,
        0.01,
    )
    for tree in load_robot(path).spheres.values():
        assert (cdist(points, tree.leaves[:, :3]) <= tree.leaves[:, 3]).any(1).all()
