"""The sparse non-negative train, against its dense cores and against known densities."""

import numpy as np
import pytest

from tt_core import Axis, Grid, InputError
from tt_core.train.kernels.markov_counts import expected_counts
from tt_core.train.markov_cores import as_tensor_train
from tt_core.train.markov_fit import fit_markov_train
from tt_core.train.markov_train import MarkovTrain

AXES, NODES, RANK = 4, 6, 3


@pytest.fixture
def arrays():
    rng = np.random.default_rng(0)
    return {
        "box": np.array([np.zeros(AXES), np.full(AXES, NODES - 1.0)]),
        "prior": rng.dirichlet(np.ones(RANK)),
        "successors": rng.permuted(np.tile(np.arange(RANK), (AXES - 1, RANK, 1)), axis=2)[..., :2],
        "transitions": rng.dirichlet(np.ones(2), (AXES - 1, RANK)),
        "emissions": rng.dirichlet(np.full(NODES, 0.4), (AXES, RANK)).swapaxes(1, 2),
    }


def joint_density(arrays):
    """Over the four axes, and then their four states."""
    steps = np.zeros((AXES - 1, RANK, RANK))
    np.put_along_axis(steps, arrays["successors"], arrays["transitions"], 2)
    factors = arrays["prior"], *steps, *arrays["emissions"]
    return np.einsum("a,ab,bc,cd,wa,xb,yc,zd->wxyzabcd", *factors)


def test_samples_have_the_conditional_means_of_the_dense_train(arrays):
    given = np.array([2.0, np.nan, 4.0, np.nan])
    drawn, log_density = MarkovTrain(arrays).sample(given, 1, 40_000, 0.0, np.random.default_rng(0))
    dense = joint_density(arrays).sum((4, 5, 6, 7))[2, :, 4]
    means = [dense.sum(other) @ np.arange(NODES) / dense.sum() for other in (1, 0)]
    assert drawn.mean(0) == pytest.approx([means[0], 4.0, means[1]], abs=0.02)
    assert log_density == pytest.approx(np.log(dense.sum() * NODES**2) / 2, abs=1e-4)


def test_expected_counts_are_those_of_summing_over_all_states(arrays):
    point, parts = (1, 4, 0, 3), list(MarkovTrain(arrays).arrays.values())[1:]
    starts, steps, counts = expected_counts(
        *map(np.ascontiguousarray, parts), np.array([point], float)
    )
    states = joint_density(arrays)[point]
    states /= states.sum()
    assert starts == pytest.approx(states.sum((1, 2, 3)), abs=1e-5)
    assert counts[2, 0] == pytest.approx(states.sum((0, 1, 3)), abs=1e-5)
    pairs = np.take_along_axis(states.sum((0, 3)), arrays["successors"][1], 1)
    assert steps[1] == pytest.approx(pairs, abs=1e-5)


def test_a_fit_keeps_both_branches_of_a_relation_and_knows_what_is_strange():
    rng = np.random.default_rng(0)
    x, sign = rng.uniform(0, 1, 2000), rng.choice([-1, 1], 2000)
    examples = np.column_stack([x, sign * (1 + x), -sign * x])
    train = fit_markov_train(examples, np.full(3, 0.01), np.ones(3), 40, 5, rng)
    drawn, usual = train.sample(np.array([0.7, np.nan, np.nan]), 1, 200, 0.5, rng)
    signs = np.sign(drawn[:, :1])
    assert np.abs(drawn * signs - (1.7, -0.7)).max() < 0.15
    assert abs(signs.mean()) < 0.4
    assert train.sample(np.array([0.7, 0.0, np.nan]), 1, 1, 0.5, rng)[1] < usual - 3


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("successors", lambda a: a + 1),
        ("successors", lambda a: a - 1),
        ("emissions", lambda a: a * np.nan),
        ("emissions", lambda a: a[1:]),
        ("transitions", np.zeros_like),
        ("box", lambda a: a[::-1]),
    ],
)
def test_arrays_that_a_kernel_could_not_read_are_refused(arrays, name, change):
    with pytest.raises(InputError, match="Markov train"):
        MarkovTrain(arrays | {name: change(arrays[name])})


def test_the_written_out_train_is_the_chain_and_keeps_its_mass_on_a_coarser_grid(arrays):
    chain, dense = MarkovTrain(arrays), joint_density(arrays).sum((4, 5, 6, 7))
    own, halved = Axis.uniform(0, 5, NODES), Axis(np.array([0.5, 2.5, 4.5]))
    for axis, wanted in (own, dense), (halved, dense.reshape([3, 2] * AXES).sum((1, 3, 5, 7))):
        grid = Grid([axis] * AXES)
        values = as_tensor_train(chain, grid)(grid.coordinates(np.argwhere(wanted >= 0)))
        assert values.numpy() == pytest.approx(wanted.ravel(), abs=1e-7)
    with pytest.raises(InputError, match="4 axes"):
        as_tensor_train(chain, Grid([own]))
