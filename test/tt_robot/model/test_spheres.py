import numpy as np
import pytest
import trimesh
from scipy.spatial.distance import cdist

from tt_core import InputError
from tt_robot import Box, Cylinder, Mesh, Sphere
from tt_robot.io.description.urdf import Urdf
from tt_robot.model.sphere_fit import fit_spheres
from tt_robot.model.spheres import SphereTree, load_spheres, save_spheres

from support.arms import arm
from support.paths import URDFS

_RING = trimesh.creation.torus(0.05, 0.012)
SHAPES = {
    "box": Box((0.1, 0.04, 0.02)),
    "plate": Box((0.05, 0.05, 0.001)),
    "cylinder": Cylinder(0.03, 0.1),
    "sphere": Sphere(0.04),
    "ring": Mesh(_RING.vertices, _RING.faces),
    "inside-out ring": Mesh(_RING.vertices, _RING.faces[:, ::-1]),
}


def depth_outside(points, spheres):
    return (cdist(points, spheres[:, :3]) - spheres[:, 3]).min(1)


def surface_points(triangles, count=6000):
    mesh = trimesh.Trimesh(**trimesh.triangles.to_kwargs(triangles))
    return np.vstack([mesh.vertices, trimesh.sample.sample_surface(mesh, count, seed=0)[0]])


@pytest.mark.parametrize("name", SHAPES)
def test_fitted_spheres_enclose_and_keep_their_tolerance(name):
    triangles = SHAPES[name].triangles()
    spheres = fit_spheres(triangles, 0.003, candidates=500)
    assert depth_outside(surface_points(triangles), spheres).max() <= 0
    mesh = trimesh.Trimesh(**trimesh.triangles.to_kwargs(triangles))
    standing_out = spheres[:, 3] - trimesh.proximity.signed_distance(mesh, spheres[:, :3])
    assert standing_out.max() <= 0.00303


def test_the_inside_of_a_body_is_covered():
    inside = np.random.default_rng(1).uniform(-0.04, 0.04, (2000, 3))
    assert depth_outside(inside, fit_spheres(Box((0.1, 0.1, 0.1)).triangles(), 0.003)).max() < 0


@pytest.mark.parametrize("name", ["panda", "fr3"])
def test_built_in_spheres_enclose_the_meshes_at_every_level(name):
    urdf, trees = Urdf(URDFS[name]), arm(name).spheres
    assert list(trees) == urdf.solid_links
    for link, tree in trees.items():
        points = surface_points(
            np.concatenate([s.triangles() for s in urdf.collision_shapes(link)])
        )
        for level in tree.leaves, tree.clusters, tree.bound[None]:
            assert depth_outside(points, level).max() <= 0


def test_spheres_come_back_whole_and_bad_files_are_refused(tmp_path):
    path, tree = tmp_path / "arm.spheres.json", SphereTree(np.array([[0.1, 0.2, 0.3, 0.04]]), 0.002)
    save_spheres(path, {"link": tree})
    assert np.array_equal(load_spheres(path)["link"].leaves, tree.leaves)
    with pytest.raises(InputError, match="no spheres for hand"):
        load_spheres(path, ["link", "hand"])
    good = path.read_text()
    for old, new, cause in (
        ("0.04", "-1", "positive radius"),
        (":1,", ":2,", "version 2"),
        ("}}}", "", "read"),
    ):
        path.write_text(good.replace(old, new))
        with pytest.raises(InputError, match=cause):
            load_spheres(path)


def test_a_mesh_in_millimetres_is_refused():
    with pytest.raises(InputError, match="in metres"):
        fit_spheres(Box((100, 100, 100)).triangles(), 0.002)
