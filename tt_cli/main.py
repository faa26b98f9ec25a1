"""The arguments of `ttmotion`. The work is imported late, so that `--help` answers at once."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

app = typer.Typer(
    help="Motion planning for Franka arms with tensor trains.",
    epilog="Exit status: 0 solved (for a batch: every line answered), 1 no solution, 2 bad input.",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)

Scene = Annotated[Path | None, Argument(help="A MoveIt PlanningScene as YAML.")]
Request = Annotated[Path | None, Argument(help="A MoveIt MotionPlanRequest as YAML.")]
Batch = Annotated[Path | None, Option(help="A file of SCENE REQUEST lines, in their place.")]
Robot = Annotated[str, Option(metavar="NAME|URDF", help="panda, fr3, or a URDF or xacro file.")]
Srdf = Annotated[Path | None, Option(help="The robot's SRDF.")]
JointLimits = Annotated[Path | None, Option(help="The robot's MoveIt joint_limits.yaml.")]
Spheres = Annotated[Path | None, Option(help="The robot's spheres, from `ttmotion spheres`.")]
Group = Annotated[str | None, Option(help="The SRDF group, or the tip link, to plan for.")]
Solutions = Annotated[int, Option(metavar="K", min=1, help="How many distinct solutions to seek.")]
Seed = Annotated[int, Option(metavar="N", min=0, help="The same seed gives the same answer.")]
Json = Annotated[bool, Option("--json", help="Print one JSON line per problem.")]
View = Annotated[bool, Option("--view", help="Show the solutions in the browser.")]
Port = Annotated[int, Option(min=1, max=65535, help="The viewer's port on 127.0.0.1.")]
Stages = Annotated[str, Option(help="The stages to use, separated by commas.")]
Field = Annotated[Path | None, Option(help="A field from `ttmotion sdf`, added to the scene.")]
Models = Annotated[list[Path] | None, Option("--model", help="From `ttmotion train`; repeatable.")]


def _motion_command(name: str, description: str) -> None:
    @app.command(name, help=description)
    def command(
        scene: Scene = None,
        request: Request = None,
        batch: Batch = None,
        robot: Robot = "panda",
        solutions: Solutions = 1,
        seed: Seed = 0,
        as_json: Json = False,
        view: View = False,
        port: Port = 8080,
        stages: Stages = "direct,ttgo,ttts,rrt",
        models: Models = None,
        field: Field = None,
        srdf: Srdf = None,
        joint_limits: JointLimits = None,
        spheres: Spheres = None,
        group: Group = None,
    ) -> None:
        from tt_cli.solving import Job, run

        job = Job(
            name, scene, request, batch, solutions, seed, as_json, port if view else None, field
        )
        arm = _load_robot(robot, srdf, joint_limits, spheres, group)
        raise typer.Exit(run(job, arm, models or [], stages=stages.split(",")))


_motion_command("plan", "Plan distinct, checked trajectories to a joint or pose goal.")
_motion_command("sequence", "Plan through several stops as a whole; REQUEST lists the stops.")


@app.command()
def ik(
    scene: Scene = None,
    request: Request = None,
    batch: Batch = None,
    robot: Robot = "panda",
    solutions: Solutions = 1,
    seed: Seed = 0,
    as_json: Json = False,
    view: View = False,
    port: Port = 8080,
    nearest: Annotated[bool, Option("--nearest", help="Prefer those nearest the start.")] = False,
    models: Models = None,
    field: Field = None,
    srdf: Srdf = None,
    joint_limits: JointLimits = None,
    spheres: Spheres = None,
    group: Group = None,
) -> None:
    """Find distinct, collision-free configurations that meet the goal."""
    from tt_cli.solving import Job, run

    job = Job(
        "ik",
        scene,
        request,
        batch,
        solutions,
        seed,
        as_json,
        port if view else None,
        field,
        nearest,
    )
    raise typer.Exit(run(job, _load_robot(robot, srdf, joint_limits, spheres, group), models or []))


@app.command()
def control(
    scene: Scene = None,
    request: Request = None,
    batch: Batch = None,
    robot: Robot = "panda",
    seed: Seed = 0,
    as_json: Json = False,
    view: View = False,
    port: Port = 8080,
    unguided: Annotated[bool, Option("--unguided", help="Never ask the planner.")] = False,
    samples: Annotated[int, Option(metavar="N", help="Rollouts per step.")] = 64,
    sampler: Annotated[str, Option(metavar="poe|gaussian", help="gaussian is plain MPPI.")] = "poe",
    stages: Stages = "direct,ttgo,ttts,rrt",
    models: Models = None,
    field: Field = None,
    srdf: Srdf = None,
    joint_limits: JointLimits = None,
    spheres: Spheres = None,
    group: Group = None,
) -> None:
    """Steer a simulated arm to the goal, in closed loop, and print what it did."""
    from tt_cli.solving import Job, run
    from ttmpc_controller import ControllerOptions

    shown, options = port if view else None, ControllerOptions(samples=samples, sampler=sampler)
    job = Job(
        "control",
        scene,
        request,
        batch,
        1,
        seed,
        as_json,
        shown,
        field,
        False,
        not unguided,
        options,
    )
    arm = _load_robot(robot, srdf, joint_limits, spheres, group)
    raise typer.Exit(run(job, arm, models or [], stages=stages.split(",")))


@app.command()
def train(
    scene: Annotated[Path, Argument(help="The cell, a MoveIt PlanningScene as YAML.")],
    task: Annotated[Path, Argument(help="A request whose goals have a box as their region.")],
    out: Annotated[Path, Option(help="The model file to write.")],
    kind: Annotated[str, Option(metavar="ik|reach|pick-place")] = "reach",
    robot: Robot = "panda",
    rank: Annotated[int, Option(min=1, max=256, help="The largest rank of the train.")] = 32,
    sweeps: Annotated[int, Option(min=1, help="Sweeps of TT-cross.")] = 6,
    seed: Seed = 0,
    srdf: Srdf = None,
    joint_limits: JointLimits = None,
    spheres: Spheres = None,
    group: Group = None,
) -> None:
    """Train a model of your own cell, for --model."""
    from tt_robot import read_request, read_scene
    from ttgo_planner import train_cell_model

    arm = _load_robot(robot, srdf, joint_limits, spheres, group)
    cell = read_scene(scene, arm)
    goals = read_request(task, arm, cell)
    model = train_cell_model(arm, cell, goals, kind, max_rank=rank, sweeps=sweeps, seed=seed)
    model.save(out)
    print(f"{out}: {kind} model of {arm.name}, ranks up to {max(model.density.ranks)}")


@app.command()
def sdf(
    source: Annotated[
        Path, Argument(metavar="CLOUD", help="A PCD or PLY cloud, a ROS 2 bag, a mesh, or a scene.")
    ],
    out: Annotated[Path, Option(help="The field file to write.")],
    camera_pose: Annotated[
        tuple[float, float, float, float, float, float, float],
        Option(metavar="X Y Z QX QY QZ QW", help="The cloud's frame in the robot's base frame."),
    ] = (0, 0, 0, 0, 0, 0, 1),
    topic: Annotated[str | None, Option(help="The bag's topic, if it has several clouds.")] = None,
    workspace: Annotated[
        tuple[float, float, float, float, float, float] | None,
        Option(metavar="X0 Y0 Z0 X1 Y1 Z1", help="The box to keep; default: a Franka's reach."),
    ] = None,
    voxel: Annotated[float, Option(help="The side of a voxel, in metres.")] = 0.02,
    tolerance: Annotated[float, Option(help="The compression error to allow, in metres.")] = 0.006,
    state: Annotated[
        Path | None, Option(help="A scene whose robot_state says where to remove the robot.")
    ] = None,
    robot: Robot = "panda",
    view: Annotated[bool, Option("--view", help="Show the cloud and the field.")] = False,
    port: Port = 8080,
) -> None:
    """Turn a point cloud into a compressed distance field, for --field."""
    from tt_cli.fields import build_field
    from tt_robot import make_pose
    from ttsdf_perception import FieldOptions, Workspace

    box = Workspace(workspace[:3], workspace[3:], voxel) if workspace else Workspace(voxel_m=voxel)
    options = FieldOptions(tolerance_m=tolerance)
    T_base_camera = make_pose(camera_pose[:3], camera_pose[3:])
    arm = _load_robot(robot, None, None, None, None)
    build_field(source, topic, T_base_camera, box, options, arm, state, out, port if view else None)


@app.command("spheres")
def fit_spheres(
    urdf: Annotated[Path, Argument(help="A URDF or xacro file with collision geometry.")],
    out: Annotated[Path, Option(help="The file to write, best named NAME.spheres.json.")],
    tolerance: Annotated[float, Option(help="How far spheres may stand out, in metres.")] = 0.002,
) -> None:
    """Fit enclosing spheres to a robot's collision meshes."""
    from tt_core import InputError
    from tt_robot.loading import fit_links
    from tt_robot.spheres import save_spheres
    from tt_robot.urdf import Urdf

    trees = fit_links(Urdf(urdf), tolerance)
    if not trees:
        raise InputError(f"{urdf}: no link has collision geometry")
    save_spheres(out, trees)
    for link, tree in trees.items():
        print(f"{link}: {len(tree.leaves)} spheres in {len(tree.clusters)} clusters")


def _load_robot(
    robot: str, srdf: Path | None, limits: Path | None, spheres: Path | None, group: str | None
) -> Any:
    from tt_robot import load_robot

    return load_robot(robot, srdf=srdf, joint_limits=limits, spheres=spheres, group=group)


def main() -> None:
    """Bad input ends in one line and status 2."""
    try:
        app(prog_name="ttmotion")
    except Exception as error:
        from tt_core import TtMotionError

        if not isinstance(error, TtMotionError):
            raise
        print(f"ttmotion: {error}", file=sys.stderr)
        sys.exit(2)
