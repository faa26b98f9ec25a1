"""The tolerance to which a link is fitted."""

import pytest

from tt_core import InputError
from tt_robot.io.description import link_spheres
from tt_robot.io.description.urdf import Urdf


def boxes(folder, **sizes):
    shape = '<link name="{}"><collision><geometry><box size="{}"/></geometry></collision></link>'
    mount = '<joint name="{0}" type="fixed"><parent link="base"/><child link="{0}"/></joint>'
    parts = "".join(shape.format(*one) + mount.format(one[0]) for one in sizes.items())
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
