"""Draw the manual's pictures of collision spheres and of a field into docs/images."""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.collections import PatchCollection
from matplotlib.patches import Circle, Rectangle

from tt_robot import Attachment, Box, CollisionChecker, load_robot, make_pose, read_scene
from tt_robot.collision.held_spheres import attachment_spheres
from tt_robot.depth_rendering import DepthCamera
from tt_robot.geometry.transforms import transform_spheres
from ttsdf_perception import TtSdf, VoxelMap

ROOT = Path(__file__).parents[1]
ROBOT = load_robot("fr3")


def draw_spheres(whole: Any, hand: Any) -> None:
    """The arm with a held beam from the side, and the beam from nearby."""
    kinematics, beam = ROBOT.kinematics(), Box((0.16, 0.03, 0.06), pose=make_pose((0, 0, 0.02)))
    trees = [*ROBOT.spheres.items()]
    trees.append(("fr3_hand_tcp", attachment_spheres(Attachment("fr3_hand_tcp", [beam]))))
    for axes in whole, hand:
        for k, (link, tree) in enumerate(trees):
            spheres = transform_spheres(kinematics.pose(ROBOT.rest, link), tree.leaves)
            discs = [Circle((x, z), r) for x, _, z, r in spheres[np.argsort(-spheres[:, 3])]]
            colour = "darkorange" if k == len(trees) - 1 else plt.cm.Blues(0.4 + 0.3 * (k % 2))
            axes.add_collection(PatchCollection(discs, fc=colour, ec="white", lw=0.15, alpha=0.7))
    whole.set(xlim=(-0.35, 0.45), ylim=(-0.02, 0.8), title="An FR3 that holds a beam")
    hand.set(xlim=(0.2, 0.42), ylim=(0.42, 0.645), title="The hand and the beam")


def draw_field(axes: Any) -> None:
    """An upright slice of the field that one view of the table cell gives."""
    scene, voxels = read_scene(ROOT / "config/table_cell.yaml", ROBOT), VoxelMap()
    camera = make_pose((1.3, 0, 0.9), (0.653, 0.653, -0.271, -0.271))
    cloud = DepthCamera().capture(ROBOT, scene, ROBOT.rest, camera, np.random.default_rng(0))
    voxels.add_cloud(cloud.reshape(-1, 3), camera, (CollisionChecker(ROBOT), ROBOT.rest))
    x, z = np.meshgrid(np.linspace(0.1, 1.1, 300), np.linspace(-0.1, 0.45, 170))
    points = np.column_stack([x.ravel(), 0 * x.ravel(), z.ravel()])
    distances_m = TtSdf.of_map(voxels).field.distance(points).reshape(x.shape)
    bands = axes.contourf(x, z, distances_m, np.linspace(0, 0.3, 13), cmap="Blues_r", extend="min")
    bands.cmap.set_under("firebrick")
    plt.colorbar(bands, label="distance, m; red is occupied")
    for name in "table", "crate":
        (box,) = scene.objects[name]
        corner, size = box.pose[:3, 3] - box.half_size, 2 * np.array(box.half_size)
        axes.add_patch(Rectangle(corner[::2], *size[::2], fill=False, ec="white"))
    axes.set(
        xlim=(0.1, 1.1), ylim=(-0.1, 0.45), title="A crate on a table, seen from the upper right"
    )


def main() -> None:
    """Write both pictures."""
    for name, draw, panels in ("spheres", draw_spheres, 2), ("field", draw_field, 1):
        figure, axes = plt.subplots(
            1, panels, figsize=(8, 3.9), layout="constrained", squeeze=False
        )
        draw(*axes[0])
        for one in axes[0]:
            one.set(aspect="equal", xlabel="x, m", ylabel="z, m")
        figure.savefig(ROOT / f"docs/images/{name}.jpg", dpi=100)


if __name__ == "__main__":
    main()
