"""The work of `ttmotion memory`: plan in varied scenes, train a memory and assess it."""

from dataclasses import dataclass
from pathlib import Path

import torch

from tt_cli.workers import Workers, job_name
from tt_core import Checkpoint, InputError
from tt_robot import DescriptorGrid, Robot, make_pose, read_request, read_scene
from ttgo_planner import MotionMemory, Variation, VariedCell
from ttgo_planner.models.memory.motion_memory import check_kind
from ttgo_planner.training.memory_assessment import assess
from ttsdf_perception import describe_shapes
from ttsdf_perception.rendered_view import RenderedView

_ASSESSED = 100


@dataclass(frozen=True)
class MemoryJob:
    """The options of `ttmotion memory`."""

    scene: Path
    requests: list[Path]
    out: Path
    scenes: int
    predictor: str
    grid: DescriptorGrid
    variation: Variation
    seed: int
    camera_pose: tuple[float, ...] | None


def build_memory(job: MemoryJob, robot: Robot, workers: Workers) -> None:
    """Plan, train, and say whether it helps. The same command resumes after a kill."""
    check_kind(job.predictor)
    if job.out.is_dir():
        raise InputError(f"{job.out}: is a folder")
    scene = read_scene(job.scene, robot)
    requests = [read_request(file, robot, scene) for file in job.requests]
    pose = job.camera_pose or ()
    describe = RenderedView(robot, make_pose(pose[:3], pose[3:])) if pose else describe_shapes
    cell = VariedCell(robot, scene, requests, job.grid, describe, job.variation, job.seed)
    torch.set_num_threads(1)  # as in the workers, so that the number of cores changes no weight
    name = job_name(robot, [job.scene, *job.requests], job.grid, job.variation, job.seed, *pose)
    checkpoint_file, database_file = (
        job.out.with_name(f"{job.out.name}.{end}") for end in ("checkpoint", "database")
    )
    with Checkpoint(checkpoint_file, name) as checkpoint:
        with workers.open() as executor:
            database = cell.build_database(job.scenes, executor, checkpoint)
        database.save(database_file)
        print(f"{database_file}: {len(database)} motions from {job.scenes} scenes", flush=True)
        memory = MotionMemory.train(database, job.predictor, job.seed)
        memory.save(job.out)
    checkpoint_file.unlink()
    print(f"{job.out}: {job.predictor} memory of {robot.name}, for {job.grid}", flush=True)
    print(assess(memory, cell, range(job.scenes, job.scenes + min(job.scenes, _ASSESSED))))
