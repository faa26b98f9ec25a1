"""`ttmotion spheres` fits collision spheres to a robot."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tt_cli.commands.options import Packages, XacroArgs, chosen_robot


def spheres(
    urdf: Annotated[Path, Argument(help="A URDF or xacro file, or a MoveIt config folder.")],
    out: Annotated[Path, Option(help="The file to write, best named NAME.spheres.json.")],
    tolerance: Annotated[
        float | None,
        Option(help="How far spheres may stand out, in metres: 0.002, or more for a large link."),
    ] = None,
    xacro_args: XacroArgs = None,
    packages: Packages = None,
) -> None:
    """Fit enclosing spheres to a robot's collision meshes.

    A smaller tolerance lets the arm come closer to obstacles, and costs more spheres. The default
    grows to at most 0.01 for a link of over 1 square metre or 6,000 spheres. A hollow housing is
    filled, up to its convex hull at the openings.
    """
    from tt_core import InputError
    from tt_robot.io.description.link_spheres import fit_links
    from tt_robot.io.description.loading import warn_of_unused_arguments
    from tt_robot.io.description.urdf import Urdf
    from tt_robot.model.spheres import save_spheres

    files = chosen_robot(str(urdf), xacro_args, packages).files()
    description = Urdf(files.urdf, files.substitutions)
    warn_of_unused_arguments(description)
    trees = fit_links(description, tolerance)
    if not trees:
        raise InputError(f"{urdf}: no link has collision geometry")
    save_spheres(out, trees)
    for link, tree in trees.items():
        print(f"{link}: {len(tree.leaves)} spheres in {len(tree.clusters)} clusters")
