import os

import numpy as np
import pytest
import torch

from tt_core import InputError, TensorTrain
from tt_core.support.cache import cached, digest
from tt_core.support.versioned_files import read_arrays, write_arrays

from support.trains import random_grid, random_train


@pytest.fixture
def train():
    rng = np.random.default_rng(3)
    return random_train(rng, random_grid(rng)).round()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "train.safetensors"


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[-8] ^= 1
    path.write_bytes(content)


def rewrite(path, types, flag=False):
    arrays, details = read_arrays(path, "tt_motion.tensor_train", 1)
    arrays |= {name: arrays[name].astype(kind) for name, kind in types.items()}
    details["discrete"][0] = flag
    write_arrays(path, "tt_motion.tensor_train", 1, arrays, details)


def test_a_train_comes_back_whole(train, path):
    train.save(path, {"robot": "panda"})
    loaded, metadata = TensorTrain.load_with_metadata(path)
    assert loaded.grid == train.grid
    assert all(map(torch.equal, loaded.cores, train.cores))
    assert metadata == {"robot": "panda"}


def test_a_failed_write_leaves_the_old_file_and_no_litter(train, path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    train.save(path)
    before = path.read_bytes()
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space"):
        (train * 2).save(path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-9]), "cannot be read"),
        (lambda path: path.unlink(), "cannot be read"),
        (lambda path: torch.save({}, path), "cannot be read"),
        (lambda path: write_arrays(path, "tt_motion.tensor_train", 2, {}, {}), "version 2"),
        (lambda path: write_arrays(path, "tt_motion.tensor_train", 1, {}, {}), "damaged"),
        (lambda path: write_arrays(path, "something.else", 1, {}, {}), "holds something.else"),
        (lambda path: (TensorTrain.load(path) * np.nan).save(path), "finite"),
        (flip_a_bit, "checksum"),
        (lambda path: rewrite(path, {"core.0": np.float32}), "differ in type"),
        (lambda path: rewrite(path, {"core.0": np.int64}), "finite real numbers"),
        (lambda path: rewrite(path, {}, [[0]]), "no flags"),
    ],
)
def test_bad_files_are_refused_by_name(train, path, spoil, cause):
    train.save(path)
    spoil(path)
    with pytest.raises(InputError, match=f"train.safetensors: .*{cause}"):
        TensorTrain.load(path)


def test_the_cache_builds_once_and_recovers_from_damage(train, path, monkeypatch):
    builds = []

    def fetch():
        return cached(
            path.name, lambda: builds.append(1) or train, TensorTrain.load, TensorTrain.save
        )

    monkeypatch.setenv("TT_MOTION_CACHE", str(path.parent))
    assert (fetch().ranks, fetch().ranks, len(builds)) == (train.ranks, train.ranks, 1)
    path.write_text("damaged")
    assert (fetch().ranks, fetch().ranks, len(builds)) == (train.ranks, train.ranks, 2)
    monkeypatch.setenv("TT_MOTION_CACHE", str(path))  # a file, so nothing can be stored
    assert fetch() is train


def test_a_digest_sees_deep_into_large_arrays():
    changed = np.zeros(5000)
    changed[2500] = 1e-12
    assert digest(changed) != digest(np.zeros(5000))
