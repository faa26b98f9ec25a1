"""Files that version 1 of each format wrote. They must open for ever, so never write them again."""

import shutil

import numpy as np
import pytest

from tt_core import Checkpoint, TensorTrain
from tt_robot import DistanceField, load_robot, read_request
from ttgo_planner import CellModel, MotionDatabase, MotionMemory, Planner
from ttgo_planner.training.experience import Experience

from support.paths import REACH, ROOT, URDFS

STORED = ROOT / "test/data/version_1"
HALF_WAY = [-0.444, -0.568, 0.577]


def test_a_tensor_train():
    train, metadata = TensorTrain.load_with_metadata(STORED / "train.safetensors")
    assert np.allclose(train.dense(), np.arange(15).reshape(5, 3))
    assert [axis.discrete for axis in train.grid] == [False, True]
    assert metadata == {"note": "é"}


def test_a_field():
    field = DistanceField.load(STORED / "ball.sdf")
    assert np.allclose(field.distance([(0, 0, 0), (0.4, 0, 0)]), [-0.2, 0.2], atol=1e-3)


def test_a_cell_model(planner, panda, cell):
    model = CellModel.load(STORED / "shelf.safetensors")
    assert model.density.sum() == pytest.approx(56171.0075)
    assert Planner(panda, models=[model]).solve_ik(read_request(REACH, panda), cell).ok


def test_a_fitted_model_and_its_examples(planner, panda, cell):
    experience = Experience(panda, STORED / "learned")
    examples, tool = experience.examples()
    assert (len(examples), tool.link) == (31, "panda_hand_tcp")
    result = Planner(panda, models=[experience.model()]).plan(read_request(REACH, panda), cell)
    assert result.solutions[0].is_from_model


@pytest.mark.parametrize("kind", ["knn", "mdn"])
def test_a_database_and_its_memories(panda, kind):
    database = MotionDatabase.load(STORED / "shelf.database")
    memory = MotionMemory.load(STORED / f"shelf_{kind}.memory")
    memory.check_robot(panda)
    predicted = memory.predict(database.tasks[:1], database.descriptors[:1], 1)[0]
    assert np.allclose([database.paths[0, 4, :3], predicted[0, 4, :3]], HALF_WAY, atol=2e-3)


def test_spheres():
    robot = load_robot(URDFS["gantry"], spheres=STORED / "gantry.spheres.json")
    assert [len(tree.leaves) for tree in robot.spheres.values()] == [8, 1, 3, 3, 3]


def test_a_checkpoint(tmp_path):
    with Checkpoint(shutil.copy(STORED / "job.checkpoint", tmp_path), "squares") as checkpoint:
        assert checkpoint["3"] == b"9"
