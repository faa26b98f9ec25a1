"""Four maps from the features of a task and a scene to the codes of paths."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np
import torch
from torch import Tensor, nn

from tt_core.train.markov_fit import fit_markov_train
from tt_core.train.markov_train import MarkovTrain

_WIDTH, _MODES = 256, 8
_EPOCHS, _LEAST_STEPS = 70, 300
_BATCH, _LEARNING_RATE, _WEIGHT_DECAY = 128, 3e-3, 0.05
_INPUT_NOISE = 0.2  # in the features' units; without it, a network learns its examples by heart
_LEAST_DEVIATION = 0.05
_TRAIN_RANK, _EXAMPLES_PER_STATE = 128, 12
_TRAIN_WIDTHS, _TRAIN_SCALES = (0.5, 0.02), (2.0, 0.5)  # of the features, and of the codes
_DEVIATION_SCALE = (
    2.0  # of draws: only the best one counts, and unseen scenes stray more than examples
)


class Predictor(nn.Module, ABC):
    """A map from features to path codes. It is either fitted or given stored weights."""

    descriptor_components = 32

    @abstractmethod
    def __init__(self, features: int, codes: int, examples: int) -> None:
        super().__init__()

    @abstractmethod
    def fit(self, features: Tensor, codes: Tensor) -> None:
        """Learn from a row per example."""

    @abstractmethod
    def propose(self, features: Tensor, count: int, rng: np.random.Generator) -> Tensor:
        """Return N×K codes for N rows of features, with K at most `count`."""

    def weights(self) -> dict[str, Tensor]:
        """Return all that it has learnt."""
        return self.state_dict()

    def assign(self, weights: Mapping[str, Tensor]) -> None:
        """Take over stored `weights`."""
        self.load_state_dict(weights, assign=True)


class NearestNeighbours(Predictor):
    """Predicts the codes of the most similar examples, nearest first."""

    keys: Tensor
    values: Tensor

    def __init__(self, features: int, codes: int, examples: int) -> None:
        super().__init__(features, codes, examples)
        self.register_buffer("keys", torch.zeros(examples, features))
        self.register_buffer("values", torch.zeros(examples, codes))

    def fit(self, features: Tensor, codes: Tensor) -> None:
        """See `Predictor`."""
        self.keys, self.values = features, codes

    def propose(self, features: Tensor, count: int, rng: np.random.Generator) -> Tensor:
        """See `Predictor`."""
        distances = torch.cdist(features, self.keys)
        return self.values[distances.topk(min(count, len(self.keys)), largest=False).indices]


class Perceptron(Predictor):
    """Predicts one least-squares path, which may average two modes and cross an obstacle."""

    def __init__(self, features: int, codes: int, examples: int) -> None:
        super().__init__(features, codes, examples)
        self.layers = nn.Sequential(
            nn.Linear(features, _WIDTH),
            nn.ReLU(),
            nn.Linear(_WIDTH, _WIDTH),
            nn.ReLU(),
            nn.Linear(_WIDTH, codes),
        )

    def fit(self, features: Tensor, codes: Tensor) -> None:
        """See `Predictor`."""
        optimiser = torch.optim.AdamW(self.parameters(), weight_decay=_WEIGHT_DECAY, fused=True)
        steps = max(_EPOCHS * len(features) // _BATCH, _LEAST_STEPS)
        for step in range(steps):
            optimiser.param_groups[0]["lr"] = _LEARNING_RATE * min(step / 50, 1 - step / steps)
            rows = torch.randint(len(features), (_BATCH,))
            noisy = features[rows] + _INPUT_NOISE * torch.randn(_BATCH, features.shape[1])
            optimiser.zero_grad()
            self._loss(noisy, codes[rows]).backward()
            nn.utils.clip_grad_norm_(self.parameters(), 5.0)
            optimiser.step()

    def propose(self, features: Tensor, count: int, rng: np.random.Generator) -> Tensor:
        """See `Predictor`."""
        return self.layers(features)[:, None]

    def _loss(self, features: Tensor, codes: Tensor) -> Tensor:
        return (self.layers(features) - codes).square().mean()


class MixtureDensity(Perceptron):
    """Samples a mixture of Gaussians, with one mode for each distinct solution."""

    def __init__(self, features: int, codes: int, examples: int) -> None:
        super().__init__(features, _MODES + (_MODES + 1) * codes, examples)

    def fit(self, features: Tensor, codes: Tensor) -> None:
        """Each mode starts at an example. Started together, they would stay one wide Gaussian."""
        with torch.no_grad():
            biases = self.layers[-1].get_parameter("bias")[_MODES:].view(_MODES + 1, -1)
            biases[1:] = codes[torch.randint(len(codes), (_MODES,))]
        super().fit(features, codes)

    def propose(self, features: Tensor, count: int, rng: np.random.Generator) -> Tensor:
        """Return the mean of the likeliest mode, followed by random draws."""
        log_weights, means, deviations = self._mixture(features)
        noise = torch.from_numpy(rng.gumbel(size=(len(features), count, _MODES)))
        offsets = rng.standard_normal((len(features), count, means.shape[2]), np.float32)
        noise[:, 0], offsets[:, 0] = 0.0, 0.0
        drawn = torch.arange(len(features))[:, None], (log_weights[:, None] + noise).argmax(2)
        return means[drawn] + _DEVIATION_SCALE * deviations * torch.from_numpy(offsets)

    def _mixture(self, features: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The modes share their deviations, or the first to narrow its own would starve all."""
        outputs = self.layers(features)
        raw, means = outputs[:, _MODES:].unflatten(1, (_MODES + 1, -1)).split([1, _MODES], 1)
        deviations = _LEAST_DEVIATION + nn.functional.softplus(raw)
        return outputs[:, :_MODES].log_softmax(1), means, deviations

    def _loss(self, features: Tensor, codes: Tensor) -> Tensor:
        log_weights, means, deviations = self._mixture(features)
        errors = (codes[:, None] - means) / deviations
        log_densities = -(errors.square() / 2 + deviations.log()).sum(2)
        return -(log_weights + log_densities).logsumexp(1).mean()


class FittedTrain(Predictor):
    """Conditions a non-negative tensor train, like that of a cell's model, on the features."""

    descriptor_components = 6

    def __init__(self, features: int, codes: int, examples: int) -> None:
        super().__init__(features, codes, examples)
        self._codes = codes

    def fit(self, features: Tensor, codes: Tensor) -> None:
        """See `Predictor`."""
        sizes = features.shape[1], codes.shape[1]
        widths, scales = np.repeat(_TRAIN_WIDTHS, sizes), np.repeat(_TRAIN_SCALES, sizes)
        rank, rng = (
            -(-len(codes) // _EXAMPLES_PER_STATE),
            np.random.default_rng(torch.initial_seed()),
        )
        examples = torch.cat([features, codes], 1).double().numpy()
        self._train = fit_markov_train(examples, widths, scales, min(rank, _TRAIN_RANK), 6, rng)

    def propose(self, features: Tensor, count: int, rng: np.random.Generator) -> Tensor:
        """See `Predictor`."""
        given = np.pad(
            features.double().numpy(), ((0, 0), (0, self._codes)), constant_values=np.nan
        )
        drawn = [self._train.sample(row, features.shape[1], count, 1.0, rng)[0] for row in given]
        return torch.from_numpy(np.array(drawn, np.float32).reshape(-1, count, self._codes))

    def weights(self) -> dict[str, Tensor]:
        """See `Predictor`."""
        return {name: torch.from_numpy(array) for name, array in self._train.arrays.items()}

    def assign(self, weights: Mapping[str, Tensor]) -> None:
        """See `Predictor`."""
        self._train = MarkovTrain({name: tensor.numpy() for name, tensor in weights.items()})


PREDICTORS: dict[str, type[Predictor]] = {
    "knn": NearestNeighbours,
    "mlp": Perceptron,
    "mdn": MixtureDensity,
    "tt": FittedTrain,
}
