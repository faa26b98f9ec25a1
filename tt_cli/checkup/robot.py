"""Whether a robot's files load, and what they leave to guesses."""

import logging
import logging.handlers
from collections.abc import Iterator

from tt_cli.checkup.finding import Finding
from tt_cli.robot_choice import RobotChoice
from tt_core import TtMotionError
from tt_robot import CollisionChecker, Robot
from tt_robot.io.description.robot_files import RobotFiles
from tt_robot.motion.dynamics import dynamics_of

_FIX_FILES = "correct that, then run this again; docs/robots.md describes the files"
_OTHER_START = "give the SRDF a first <group_state> that is free, or always use --from"


def check_robot(choice: RobotChoice) -> Iterator[Finding]:
    """Load the robot. Each warning of the loader becomes a note, with the advice that it holds."""
    logger, warnings = logging.getLogger("tt_robot"), logging.handlers.BufferingHandler(10**6)
    logger.addHandler(warnings)
    propagates, logger.propagate = logger.propagate, False
    try:
        files, robot = choice.files(), choice.load()
    except TtMotionError as error:
        yield Finding("problem", str(error), _FIX_FILES)
        return
    finally:
        logger.propagate = propagates
        logger.removeHandler(warnings)
    yield from _files(files)
    joints, tools = ", ".join(robot.joint_names), ", ".join(robot.tool_links)
    yield Finding("ok", f"{robot.name} plans {joints}; --to places {tools}")
    yield from (Finding("note", record.getMessage()) for record in warnings.buffer)
    yield from _rest_state(robot)


def _files(files: RobotFiles) -> Iterator[Finding]:
    found = {
        "description": files.urdf,
        "SRDF": files.srdf,
        "limits": files.joint_limits,
        "spheres": files.spheres,
    }
    yield from (Finding("ok", f"{kind}: {path}") for kind, path in found.items() if path)
    if not files.srdf:
        text = "there is no SRDF, so the link pairs that may touch are a guess"
        yield Finding("note", text, "give one with --srdf, or a MoveIt config folder as --robot")
    if not files.spheres:
        text = "there is no sphere file, so each computer fits its own, once"
        yield Finding("note", text, "to share them: ttmotion spheres URDF --out NAME.spheres.json")


def _rest_state(robot: Robot) -> Iterator[Finding]:
    """`--to` starts there."""
    checker, q, limits = CollisionChecker(robot), robot.rest, robot.limits
    if (outside := (q < limits.lower) | (q > limits.upper)).any():
        text = f"at rest, {robot.joint_names[outside.argmax()]} is out of its range"
        yield Finding("problem", text, _OTHER_START)
    elif contacts := checker.contacts(q):
        advice = f"if they may touch, add <disable_collisions> to the SRDF; else {_OTHER_START}"
        yield Finding("problem", f"at rest, {contacts[0]}", advice)
    elif overload := dynamics_of(checker).overload(q):
        advice = "check the URDF's masses, in kg, and its effort limits, in Nm"
        yield Finding("problem", overload, advice)
    else:
        yield Finding("ok", "at rest it is in range, free of itself, and within any torque limits")
