"""`ttmotion spheres` fits collision spheres to a robot."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def spheres(
    urdf: Annotated[Path, Argument(help="A URDF or xacro file with collision geometry.")],
    out: Annotated[Path, Option(help="The file to write, best named NAME.spheres.json.")],
    tolerance: Annotated[float, Option(help="How far spheres may stand out, in metres.")] = 0.002,
) -> None:
    """Fit enclosing spheres to a robot's collision meshes."""
    from tt_core import InputError
    from tt_robot.io.description.loading import fit_links
    from tt_robot.io.description.urdf import Urdf
    from tt_robot.model.spheres import save_spheres

    trees = fit_links(Urdf(urdf), tolerance)
    if not trees:
        raise InputError(f"{urdf}: no link has collision geometry")
    save_spheres(out, trees)
    for link, tree in trees.items():
        print(f"{link}: {len(tree.leaves)} spheres in {len(tree.clusters)} clusters")
