"""One score from many: small networks, each judged only on peptides that it never saw."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from diarena.data.arrays import Bools, Floats, Ints
from diarena.kernels import kernel
from diarena.log import log
from diarena.statistics import decoy_q_values

_FOLDS = 5
_CONFIDENT = 0.1
_LEAST_PER_CLASS = 30
_HIDDEN = 32
_NETWORKS = 3
_BATCH = 64
_STEPS = (400, 4000)
_EPOCHS = 12
_RATE = 0.01
_PRIOR = 30.0  # weight decay, in examples: few examples stay close to the starting score


def cross_validated_score(
    values: Floats, decoy: Bools, peptide: Ints, start_score: Floats, seed: int, threads: int = 1
) -> Floats:
    """The log odds of being a confident target and not a decoy, for one peak per precursor.

    `start_score` picks the confident targets, and the networks learn a correction to it. Rows with
    one `peptide` number share a fold. With too few hits, `start_score` is returned.
    """
    fold = peptide % _FOLDS
    features = _standardised(np.column_stack([start_score, values]))
    training = [_examples(np.flatnonzero(fold != k), start_score, decoy) for k in range(_FOLDS)]
    if min(min(map(len, classes)) for classes in training) < _LEAST_PER_CLASS:
        log.warning("Too few hits to learn a score from: the starting score is final.")
        return start_score
    score = np.zeros(len(values))

    def held_out(k: int) -> None:
        rng = np.random.default_rng([seed, k])
        own = features[fold == k]
        logits = [_predict(_trained(features, *training[k], rng), own) for _ in range(_NETWORKS)]
        score[fold == k] = np.mean(logits, axis=0)

    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(held_out, range(_FOLDS)))
    return score


def _standardised(values: Floats) -> Floats:
    """Scaled without regard to the labels, with long tails drawn in."""
    values = np.asarray(values, np.float32)
    values -= values.mean(axis=0, dtype=np.float64).astype(np.float32)
    spread = np.sqrt(np.einsum("ij,ij->j", values, values, dtype=np.float64) / max(len(values), 1))
    values /= np.where(spread > 1e-9, 3 * spread, 1).astype(np.float32)
    np.arcsinh(values, out=values)
    values *= 3
    return values


def _examples(rows: Ints, score: Floats, decoy: Bools) -> tuple[Ints, Ints]:
    """Confident targets; and the best decoys, since the line is to be drawn against those."""
    q_value = decoy_q_values(score[rows], decoy[rows])
    targets = rows[~decoy[rows] & (q_value <= _CONFIDENT)]
    decoys = rows[decoy[rows]]
    return targets, decoys[np.argsort(-score[decoys], kind="stable")[: max(4 * len(targets), 2000)]]


def _trained(features: Floats, targets: Ints, decoys: Ints, rng: np.random.Generator) -> Floats:
    """Row i holds input i's weights into the hidden layer; the last two, biases and outputs.

    The last column leads straight to the output.
    """
    inputs = features.shape[1]
    weights = np.zeros((inputs + 2, _HIDDEN + 1), np.float32)
    weights[:inputs, :_HIDDEN] = rng.normal(0, inputs**-0.5, (inputs, _HIDDEN))
    weights[-1, :_HIDDEN] = rng.normal(0, 0.3 * _HIDDEN**-0.5, _HIDDEN)
    weights[0, _HIDDEN] = 1
    steps = int(np.clip(_EPOCHS * 2 * len(targets) // _BATCH, *_STEPS))
    half = (steps, _BATCH // 2)
    batches = np.hstack([rng.choice(targets, half), rng.choice(decoys, half)])
    _descend(weights, features, batches, _PRIOR / min(len(targets), len(decoys)))
    return weights


@kernel
def _forward(weights: Floats, x: Floats, hidden: Floats) -> float:
    inputs = len(x)
    for h in range(_HIDDEN + 1):
        hidden[h] = weights[inputs, h]
    for i in range(inputs):
        for h in range(_HIDDEN + 1):
            hidden[h] += x[i] * weights[i, h]
    logit = hidden[_HIDDEN]
    for h in range(_HIDDEN):
        hidden[h] = max(hidden[h], np.float32(0))
        logit += hidden[h] * weights[inputs + 1, h]
    return logit


@kernel
def _predict(weights: Floats, features: Floats) -> Floats:
    hidden, logits = np.empty(_HIDDEN + 1, np.float32), np.empty(len(features))
    for row in range(len(features)):
        logits[row] = _forward(weights, features[row], hidden)
    return logits


@kernel
def _descend(weights: Floats, features: Floats, batches: Ints, decay: float) -> None:
    """Adam on the cross-entropy; the first half of each batch is targets."""
    inputs = features.shape[1]
    gradient, mean, square = np.zeros_like(weights), np.zeros_like(weights), np.zeros_like(weights)
    hidden, back = np.empty(_HIDDEN + 1, np.float32), np.empty(_HIDDEN + 1, np.float32)
    for step in range(len(batches)):
        for i in range(inputs + 2):
            for h in range(_HIDDEN + 1):
                gradient[i, h] = np.float32(decay) * weights[i, h]
        gradient[inputs] = 0
        gradient[0, _HIDDEN] = 0
        for b in range(_BATCH):
            x = features[batches[step, b]]
            chance = 1 / (1 + np.exp(-_forward(weights, x, hidden)))
            error = np.float32(chance - (b < _BATCH // 2))
            for h in range(_HIDDEN):
                gradient[inputs + 1, h] += error * hidden[h]
                back[h] = error * weights[inputs + 1, h] * np.float32(hidden[h] > 0)
            back[_HIDDEN] = error
            for h in range(_HIDDEN + 1):
                gradient[inputs, h] += back[h]
            for i in range(inputs):
                for h in range(_HIDDEN + 1):
                    gradient[i, h] += x[i] * back[h]
        unbias = np.sqrt(1 - 0.99 ** (step + 1)) / (1 - 0.9 ** (step + 1))
        rate = np.float32(_RATE * unbias * (1 - step / len(batches)))
        for i in range(inputs + 2):
            for h in range(_HIDDEN + 1):
                mean[i, h] += np.float32(0.1) * (gradient[i, h] - mean[i, h])
                square[i, h] += np.float32(0.01) * (gradient[i, h] ** 2 - square[i, h])
                weights[i, h] -= rate * mean[i, h] / (np.sqrt(square[i, h]) + np.float32(1e-6))
