"""A distance field in the browser, with the cloud that it was made of."""

import numpy as np

from tt_cli.viewer.bodies import Bodies, open_page
from tt_cli.viewer.drawing import paragraph
from tt_cli.viewer.robot_meshes import LinkMeshes
from tt_robot import Robot, Scene
from tt_robot.geometry.arrays import Floats

_MOST_POINTS = 100_000


def show_field(
    robot: Robot,
    scene: Scene,
    meshes: LinkMeshes,
    heading: str,
    points: Floats,
    field_slice: Floats,
    port: int,
) -> None:
    """Serve the scene, the points, and rows of x, y, z and distance, until Ctrl-C."""
    drawing = open_page(robot, scene, port)
    q = robot.configuration({**robot.rest_positions, **scene.joint_positions})
    Bodies(drawing, robot, scene, meshes).pose(scene, q)
    drawing.server.gui.add_html(paragraph(heading))
    near = np.clip(1 - field_slice[:, 3:] / max(field_slice[:, 3].max(), 1e-9), 0, 1)
    heat = np.hstack([np.full_like(near, 1.0), 1 - 0.8 * near, 1 - near])
    shown = near[:, 0] > 0.1
    for label, xyz, colours, size in (
        ("Cloud", points[:: len(points) // _MOST_POINTS + 1], (20, 90, 200), 0.003),
        ("Field slice", field_slice[shown, :3], (255 * heat[shown]).astype(np.uint8), 0.008),
    ):
        cloud = drawing.server.scene.add_point_cloud(f"/{label}", xyz, colours, point_size=size)
        cloud.visible = label == "Cloud"  # the slice would hide what lies under it
        drawing.add_switch(label, cloud)
    drawing.serve()
