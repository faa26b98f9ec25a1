from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from tt_core import InputError
from tt_core.support.versioned_files import read_arrays, write_arrays
from tt_robot import Constraints
from ttgo_planner import MotionDatabase, MotionMemory, Planner, Variation
from ttgo_planner.training.memory_assessment import assess
from ttsdf_perception import TtSdf

from support.arms import IN_SHELF, READY, TCP, arm, move
from support.memories import COARSE, database, memory, varied_cell
from support.oracle import Oracle

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("planner")]


def two_ways(count=400):
    """A bump of the descriptor's height, upward or downward at random."""
    rng, phases = np.random.default_rng(0), np.linspace(0, 1, 9)[:, None]
    heights, tasks = rng.uniform(0.5, 1.5, (count, 1)), rng.uniform(-1, 1, (count, 2))
    lines = tasks[:, None, :1] * (1 - phases) + tasks[:, None, 1:] * phases
    bumps = (heights * rng.choice([-1, 1], (count, 1)))[:, None] * np.sin(np.pi * phases)
    return MotionDatabase(database().origin, tasks, heights, lines + bumps)


def test_the_mixture_finds_both_ways_where_the_perceptron_goes_between():
    def predict(kind, height):
        return MotionMemory.train(two_ways(), kind).predict([[0, 0]], [[height]], 40)[0, :, :, 0]

    assert abs(predict("mlp", 1.3)[0, 4]) < 0.5
    for kind, height in ("mdn", 1.3), ("mdn", 0.7), ("knn", 1.3), ("tt", 1.3), ("tt", 0.7):
        paths = predict(kind, height)
        assert np.abs(paths[:, [0, -1]]).max() < 0.01
        assert np.median(np.abs(paths[:, 4])) == pytest.approx(height, abs=0.2)
        assert paths[:, 4].min() < 0 < paths[:, 4].max()


def test_the_database_does_not_depend_on_who_plans():
    with ThreadPoolExecutor(2) as pool:
        shared = varied_cell().build_database(12, pool)
    assert len(shared) >= 10
    for name in "tasks", "descriptors", "paths":
        assert np.array_equal(getattr(shared, name), getattr(database()[: len(shared)], name))


def test_variations_move_all_but_the_fixed_and_have_perceptions_descriptor(cell):
    varied = replace(varied_cell(), variation=Variation(fixed=["table"], clutter=4))
    scenes = [varied.problem(k)[1] for k in range(4)]
    shifts = np.array([s.objects["post"][0].pose - cell.objects["post"][0].pose for s in scenes])
    assert 0.01 < np.abs(shifts).max() <= 0.05
    assert all(
        np.array_equal(s.objects["table"][0].pose, cell.objects["table"][0].pose) for s in scenes
    )
    assert max(len(scene.objects) for scene in scenes) > len(cell.objects)
    perceived = TtSdf.of_shapes((shape for _, shape in scenes[0].obstacles), COARSE)
    assert np.array_equal(varied.descriptor(scenes[0]), perceived.descriptor)
    assert len(perceived.descriptor) == varied.grid.length
    varied.grid.check(perceived.field)


@pytest.mark.parametrize("misleads", [False, True])
def test_answers_from_memory_pass_the_oracle_whatever_the_descriptor(panda, misleads):
    planner, sources = Planner(panda, memory=memory()), []
    for request, scene in map(varied_cell().problem, range(100, 104)):
        descriptor = varied_cell().descriptor(scene) * (-30 if misleads else 1)
        (motion,) = planner.plan(request, scene, descriptor=descriptor).solutions
        Oracle(panda, scene).assert_safe(motion.trajectory)
        sources.append(motion.source)
    assert misleads or sources.count("memory") >= 3


def test_the_memory_is_left_out_without_a_descriptor_or_for_a_strange_task(panda, cell):
    planner, (request, scene) = Planner(panda, memory=memory()), varied_cell().problem(100)
    assert planner.plan(request, scene).solutions[0].source != "memory"
    strange = planner.plan(
        move(panda, IN_SHELF, READY), cell, descriptor=varied_cell().descriptor(cell)
    )
    assert strange.solutions[0].source != "memory"


def test_the_assessment_tells_a_memory_that_is_used_from_one_that_is_not(panda):
    into_shelf = assess(memory(), varied_cell(), range(100, 108))
    assert into_shelf.is_from_memory.mean() > 0.5 > into_shelf.line_is_free.mean()
    nod = [move(panda, READY, READY + 0.1)]
    in_the_open = replace(varied_cell(), requests=nod, variation=Variation(clutter=0))
    strange = assess(memory(), in_the_open, range(4))
    assert strange.line_is_free.all()
    assert not strange.is_from_memory.any()
    assert not strange.prediction_is_free.any()
    own = MotionMemory.train(in_the_open.build_database(20), "knn")
    assert assess(own, in_the_open, range(20, 24)).prediction_is_free.all()


def test_a_batch_gives_what_single_plans_give(planner):
    problems = [varied_cell().problem(k) for k in range(3)]
    with ThreadPoolExecutor(2) as pool:
        results = planner.plan_batch(problems, seed=3, executor=pool)
    for problem, result in zip(problems, results, strict=True):
        single = planner.plan(*problem, seed=3).solutions[0].trajectory
        assert np.array_equal(result.solutions[0].trajectory.positions, single.positions)


@pytest.mark.parametrize("kind", ["knn", "mlp", "mdn", "tt"])
def test_files_give_back_the_same(tmp_path, kind):
    database().save(tmp_path / "database")
    memory(kind).save(tmp_path / "memory")
    rows, loaded = (
        MotionDatabase.load(tmp_path / "database"),
        MotionMemory.load(tmp_path / "memory"),
    )
    assert rows.origin == loaded.origin == database().origin
    assert (rows.origin.robot_name, rows.origin.grid) == ("panda", varied_cell().grid)
    assert np.array_equal(rows.paths, database().paths)
    asked = rows.tasks, rows.descriptors
    assert np.array_equal(loaded.predict(*asked), memory(kind).predict(*asked))


@pytest.mark.parametrize(
    ("changes", "version", "cause"),
    [
        ({}, 2, "format version 2"),
        ({"path_basis": np.zeros((3, 3))}, 1, "damaged memory"),
        ({"task_spread": np.zeros(2)}, 1, "damaged memory"),
        ({"task_mean": np.full(14, np.nan)}, 1, "finite"),
    ],
)
def test_a_damaged_or_newer_memory_is_refused(tmp_path, changes, version, cause):
    memory().save(path := tmp_path / "memory")
    arrays, details = read_arrays(path, "tt_motion.motion_memory", 1)
    write_arrays(path, "tt_motion.motion_memory", version, arrays | changes, details)
    with pytest.raises(InputError, match=cause):
        MotionMemory.load(path)


def test_a_memory_of_paths_with_too_few_joints_is_refused(panda):
    whole = database()
    short = replace(whole, tasks=whole.tasks[:, :12], paths=whole.paths[..., :6])
    with pytest.raises(InputError, match="motions of 7 joints"):
        Planner(panda, memory=MotionMemory.train(short, "knn"))


def test_bad_input_names_its_cause(panda, planner):
    cell, (request, scene) = varied_cell(), varied_cell().problem(0)
    far = replace(request, goals=[Constraints.at_position(TCP, (3, 0, 0))])
    for call, cause in (
        (lambda: Planner(arm("fr3"), memory=memory()), "is for panda, not for fr3"),
        (lambda: planner.plan(request, scene, descriptor=[0]), "has a memory"),
        (
            lambda: Planner(panda, memory=memory()).plan(request, scene, descriptor=[0]),
            "descriptor must",
        ),
        (lambda: MotionMemory.train(database(), "svm"), "one of knn, mlp, mdn"),
        (lambda: MotionMemory.train(database()[:3]), "at least 10 motions"),
        (lambda: replace(cell, variation=Variation(fixed=["sofa"])).problem(0), "no object sofa"),
        (
            lambda: replace(cell, requests=[far]).build_database(10),
            "0 of 10.*unsolved: unreachable",
        ),
    ):
        with pytest.raises(InputError, match=cause):
            call()
