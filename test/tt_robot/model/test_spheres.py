import numpy as np
import pytest
import trimesh
from scipy.spatial.distance import cdist

from tt_core import InputError
from tt_robot import Box, Cylinder, Mesh, Sphere
from tt_robot.geometry.kernels.shapes import box_tree
from tt_robot.io.description.urdf import Urdf
from tt_robot.model.kernels.interior import lie_inside, lie_inside_tree
from tt_robot.model.patches import cut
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


def test_faces_buried_where_parts_overlap_cost_no_spheres():
    whole = Box((0.06, 0.06, 0.06)).triangles()
    inner = Cylinder(0.024, 0.05).triangles()
    alone, both = (fit_spheres(one, 0.003, 500) for one in (whole, np.vstack([whole, inner])))
    assert len(both) < 1.2 * len(alone)
    assert depth_outside(surface_points(np.vstack([whole, inner])), both).max() <= 0


def test_a_housing_is_filled_only_on_request_and_never_past_its_hull():
    tube = trimesh.creation.annulus(0.018, 0.02, 0.2, sections=16)
    tight, filled = (
        fit_spheres(np.array(tube.triangles), 0.002, 500, fills_cavities=one)
        for one in (False, True)
    )
    assert depth_outside(np.zeros((1, 3)), tight) > 0.015
    assert depth_outside(np.zeros((1, 3)), filled) < 0
    assert len(filled) < len(tight) / 2
    assert depth_outside(surface_points(tube.triangles), filled).max() <= 0
    depths = trimesh.proximity.signed_distance(tube.convex_hull, filled[:, :3])
    assert (filled[:, 3] - depths).max() <= 0.00203


def test_an_open_bowl_is_no_housing():
    ring = np.array(trimesh.creation.annulus(0.027, 0.03, 0.03, sections=16).triangles)
    bowl = np.vstack([ring, Cylinder(0.03, 0.003).triangles() - (0, 0, 0.0165)])
    spheres = fit_spheres(bowl, 0.003, 500, fills_cavities=True)
    assert depth_outside(np.zeros((1, 3)), spheres) > 0.011


def test_the_trees_winding_number_agrees_with_the_exact_one():
    triangles = SHAPES["ring"].triangles()[5:]  # with a hole
    points = np.random.default_rng(0).uniform(*_RING.bounds, (3000, 3))
    exact = lie_inside(triangles.reshape(-1, 9), points)
    assert 0.3 < exact.mean() < 0.7
    assert (lie_inside_tree(box_tree(triangles), points) != exact).sum() <= 3


def test_patches_are_small_and_make_up_the_whole_surface():
    triangles = SHAPES["cylinder"].triangles()
    patches = cut(triangles, 0.004).reshape(-1, 3, 3)
    assert np.linalg.norm(patches - np.roll(patches, 1, axis=1), axis=2).max() <= 0.004
    ours, theirs = (trimesh.triangles.mass_properties(one) for one in (patches, triangles))
    assert ours.volume == pytest.approx(theirs.volume)
    area = trimesh.triangles.area
    assert area(patches).sum() == pytest.approx(area(triangles).sum())
