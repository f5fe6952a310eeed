"""An ensemble of small networks, trained side by side as one batched model."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
import torch

from diarena.api import Bools, Floats, Ints, allowed_threads

_HIDDEN = (25, 20, 15, 10, 5)
_RATE, _BETAS, _EPSILON = 0.003, (0.9, 0.999), 1e-8
_ROWS_AT_ONCE = 1024
_ONE = torch.tensor(1.0)


class Ensemble:
    """All parameters live in one flat tensor, so that a step of Adam is a few operations.

    Gradients are written out by hand: at this size, autograd's bookkeeping costs more than they do.
    Values are [networks, units, rows], since short rows of units would not vectorise.
    """

    def __init__(self, inputs: int, size: int, rng: np.random.Generator) -> None:
        self._size, self._rng = size, rng
        self._shapes = [
            shape
            for fan_in, fan_out in pairwise((inputs, *_HIDDEN, 2))
            for shape in ((size, fan_out, fan_in), (size, fan_out, 1))
        ]
        self.parameters = torch.zeros(sum(int(np.prod(shape)) for shape in self._shapes))
        self._layers = self.layers_of(self.parameters)
        for weights, _ in self._layers:
            weights.copy_(torch.from_numpy(rng.normal(0, weights.shape[2] ** -0.5, weights.shape)))

    def layers_of(self, flat: torch.Tensor) -> list[tuple[torch.Tensor, torch.Tensor]]:
        """Views of each layer's weights and biases."""
        parts = flat.split([int(np.prod(shape)) for shape in self._shapes])
        views = [part.view(shape) for part, shape in zip(parts, self._shapes, strict=True)]
        return list(zip(views[::2], views[1::2], strict=True))

    @torch.inference_mode()
    def train(self, features: Floats, is_target: Bools, rows: Sequence[Ints], epochs: int) -> None:
        """Network k learns from rows[k], in an order of its own."""
        x, wanted = torch.from_numpy(features), torch.eye(2)[is_target.astype(np.int64)]
        count = min(map(len, rows))
        batch = int(np.clip(count // 100, 1, 50))
        gradient, mean, square = (torch.zeros_like(self.parameters) for _ in range(3))
        gradients = self.layers_of(gradient)
        step = 0
        for _ in range(epochs):
            order = np.stack([self._rng.permutation(own)[: count - count % batch] for own in rows])
            steps = (
                order.reshape(self._size, -1, batch).swapaxes(0, 1).reshape(-1, self._size * batch)
            )
            for taken in torch.from_numpy(steps):
                inputs, labels = (
                    t.index_select(0, taken).view(self._size, batch, -1).mT for t in (x, wanted)
                )
                self.backpropagate(inputs, labels, gradients)
                step += 1
                mean.lerp_(gradient, 1 - _BETAS[0])
                square.lerp_(gradient.square_(), 1 - _BETAS[1])
                rate = _RATE * (1 - _BETAS[1] ** step) ** 0.5 / (1 - _BETAS[0] ** step)
                self.parameters.addcdiv_(mean, square.sqrt().add_(_EPSILON), value=-rate)

    def backpropagate(
        self,
        inputs: torch.Tensor,
        labels: torch.Tensor,
        into: list[tuple[torch.Tensor, torch.Tensor]],
    ) -> None:
        """The gradient of each network's mean cross-entropy."""
        *activations, logits = self._forward(inputs)
        # The softmax of two classes; torch's own is slow along so short an axis.
        error = (logits - logits.flip(1)).sigmoid_().sub_(labels).div_(inputs.shape[2])
        for depth in reversed(range(len(self._layers))):
            torch.bmm(error, activations[depth].mT, out=into[depth][0])
            torch.sum(error, 2, keepdim=True, out=into[depth][1])
            if depth:
                error = torch.bmm(self._layers[depth][0].mT, error)
                error.addcmul_(error, activations[depth].square(), value=-1)

    @torch.inference_mode()
    def predict(self, features: Floats) -> Floats:
        """[networks, rows]: the probability of being a target."""
        logits = self._forward(torch.from_numpy(features).T.expand(self._size, -1, -1))[-1]
        return (logits[:, 1] - logits[:, 0]).double().sigmoid().numpy()

    def _forward(self, inputs: torch.Tensor) -> list[torch.Tensor]:
        values = [inputs]
        for weights, biases in self._layers[:-1]:
            # tanh x = 2 sigmoid(2x) - 1, which torch computes twice as fast.
            doubled = torch.baddbmm(biases, weights, values[-1], beta=2, alpha=2)
            values.append(doubled.sigmoid_().lerp_(_ONE, -1))
        weights, biases = self._layers[-1]
        return [*values, torch.baddbmm(biases, weights, values[-1])]


def ensemble_score(
    values: Floats, is_target: Bools, fold: Ints | None, size: int, epochs: int, seed: int
) -> Floats:
    """The mean target probability. With folds, its rank by the networks that never saw the row."""
    spread = values.std(axis=0, dtype=np.float64)
    features = values - values.mean(axis=0, dtype=np.float64).astype(np.float32)
    features /= np.where(spread > 1e-9, spread, 1).astype(np.float32)
    rows = [np.arange(len(values))] * size
    if fold is not None:
        rows = [np.flatnonzero(fold != k % (fold.max() + 1)) for k in range(size)]
    threads = torch.get_num_threads()
    torch.set_num_threads(1)  # the result must not depend on the number of cores
    try:
        ensemble = Ensemble(values.shape[1], size, np.random.default_rng(seed))
        ensemble.train(features, is_target, rows, epochs)
        parts = np.array_split(features, -(-len(features) // _ROWS_AT_ONCE))
        with ThreadPoolExecutor(
            allowed_threads(), initializer=torch.set_num_threads, initargs=(1,)
        ) as pool:
            chances = np.hstack([*pool.map(ensemble.predict, parts)])
    finally:
        torch.set_num_threads(threads)
    return chances.mean(axis=0) if fold is None else _held_out_ranks(chances, fold)


def _held_out_ranks(chances: Floats, fold: Ints) -> Floats:
    """Each fold's networks level off at a probability of their own; ranks among all rows agree."""
    folds, ranks = fold.max() + 1, np.zeros(len(fold))
    for k in range(folds):
        chance = chances[k::folds].mean(axis=0)
        ranks[fold == k] = np.searchsorted(np.sort(chance), chance[fold == k])
    return ranks / len(fold)
