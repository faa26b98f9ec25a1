"""The compiled parts of compression, against plain NumPy."""

import numpy as np
import pytest
import torch

from ttsdf_perception.field.decomposition import leading_eigenvectors
from ttsdf_perception.field.kernels.overstatement import overstated_nodes


@pytest.mark.parametrize(("count", "rank", "layers"), [(1, 1, 2), (50, 5, 16), (33, 24, 106)])
def test_the_overstated_nodes_are_those_of_the_dense_train(count, rank, layers):
    rng = np.random.default_rng(0)
    rows, last, errors = (
        rng.normal(size=shape).astype(np.float32)
        for shape in ((count, rank), (rank, layers), count * layers)
    )
    nodes, found, largest = overstated_nodes(rows, last, (rows @ last).ravel() - errors, 0.5)
    assert nodes.tolist() == np.flatnonzero(errors > 0.5).tolist()
    assert np.allclose([*found, largest], [*errors[nodes], errors.max()], atol=1e-4)


@pytest.mark.parametrize("decay", [0.3, 0.7, 0.98])  # the last is too flat for the iteration
def test_the_leading_eigenvectors_span_what_all_would(decay):
    vectors = torch.linalg.qr(torch.tensor(np.random.default_rng(0).normal(size=(100, 100)))).Q
    span = leading_eigenvectors(vectors * decay ** torch.arange(100) @ vectors.T, 3)
    assert torch.allclose(span @ span.T, vectors[:, :3] @ vectors[:, :3].T, atol=1e-6)
