"""`ttmotion doctor` checks the installation, the cache, ROS and a robot's files."""

from collections.abc import Iterable

import typer

from tt_cli.checkup.finding import Finding
from tt_cli.commands.options import (
    Group,
    JointLimits,
    Packages,
    Robot,
    Spheres,
    Srdf,
    XacroArgs,
    chosen_robot,
)


def doctor(
    robot: Robot = "panda",
    srdf: Srdf = None,
    joint_limits: JointLimits = None,
    spheres: Spheres = None,
    group: Group = None,
    xacro_args: XacroArgs = None,
    packages: Packages = None,
) -> None:
    """Check the installation, the cache, ROS and a robot's files.

    Each finding comes with advice. The exit status is 1 if there is a `problem`; a `note` stops
    nothing. The command starts no node and sends nothing.
    """
    from tt_cli.checkup.installation import check_installation
    from tt_cli.checkup.ros import check_ros

    problems = _print_section("Installation", check_installation())
    can_load = not problems
    problems += _print_section("ROS", check_ros())
    if can_load:
        from tt_cli.checkup.cache import check_cache
        from tt_cli.checkup.robot import check_robot

        choice = chosen_robot(robot, xacro_args, packages, srdf, joint_limits, spheres, group)
        problems += _print_section("Cache", check_cache())
        problems += _print_section("Robot", check_robot(choice))
    else:
        print("The cache and the robot are checked once the installation is whole.")
    print(f"{problems or 'No'} problem{'s' * (problems != 1)} found.")
    raise typer.Exit(1 if problems else 0)


def _print_section(title: str, findings: Iterable[Finding]) -> int:
    """Print each finding as it comes, and return the number of problems."""
    print(title, flush=True)
    problems = 0
    for finding in findings:
        print(finding, flush=True)
        problems += finding.level == "problem"
    return problems
