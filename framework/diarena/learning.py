"""One score from many: small networks, each judged only on peptides that it never saw."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from diarena.data.arrays import Bools, Floats, Ints
from diarena.kernels import kernel
from diarena.log import log
from diarena.statistics import decoy_q_values
from diarena.threads import allowed_threads

_FOLDS = 5
_CONFIDENT = 0.1
_LEAST_HITS = 50
_WORTH_LEARNING = 0.7
_LEAST_ROWS = 2000
_HIDDEN = 31
_NETWORKS = 3
_BATCH = 64
_STEPS = (400, 4000)
_EPOCHS = 12
_RATE = 0.01
_PRIOR = 12.0  # weight decay, in examples: few examples stay close to the starting score


def cross_validated_score(
    values: Floats, decoy: Bools, peptide: Ints, start_score: Floats, seed: int
) -> Floats:
    """The log odds of being a true target and not a chance match, for one peak per precursor.

    Targets are taken as a mixture of true ones and of false ones that look like decoys, so weak
    true targets teach too, and none has to be picked as confident. The networks learn a correction
    to `start_score`. Rows with one `peptide` number share a fold. With too few hits,
    `start_score` is returned.
    """
    fold = peptide % _FOLDS
    ratio = float(max(decoy.sum(), 1) / max((~decoy).sum(), 1))
    q_value = decoy_q_values(start_score, decoy, ratio)
    if (q_value[~decoy] <= _CONFIDENT).sum() < _LEAST_HITS or decoy.sum() < _LEAST_HITS:
        log.warning("Too few hits to learn a score from: the starting score is final.")
        return start_score
    # One cut for targets and decoys alike; below it there is little left to find.
    count = int(max((q_value <= _WORTH_LEARNING).sum(), _LEAST_ROWS * (1 + ratio) / 2))
    above = start_score >= np.sort(start_score)[-min(count, len(start_score))]
    features = _standardised(np.column_stack([start_score, values])[above])
    fold, decoy = fold[above], decoy[above]
    learnt = np.zeros(len(features))

    def held_out(k: int) -> None:
        rng = np.random.default_rng([seed, k])
        own, others = features[fold == k], np.flatnonzero(fold != k)
        if len(own) and len(others):
            networks = [_trained(features, decoy, ratio, others, rng) for _ in range(_NETWORKS)]
            learnt[fold == k] = np.mean([_predict(weights, own) for weights in networks], axis=0)

    with ThreadPoolExecutor(allowed_threads()) as pool:
        list(pool.map(held_out, range(_FOLDS)))
    score = start_score - np.float64(start_score[above].min()) + learnt.min() - 1
    score[above] = learnt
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


def _trained(
    features: Floats, decoy: Bools, ratio: float, rows: Ints, rng: np.random.Generator
) -> Floats:
    """Row i holds input i's weights into the hidden layer; the last two, biases and outputs.

    The last column leads straight to the output.
    """
    inputs = features.shape[1]
    weights = np.zeros((inputs + 2, _HIDDEN + 1), np.float32)
    weights[:inputs, :_HIDDEN] = rng.normal(0, inputs**-0.5, (inputs, _HIDDEN))
    weights[-1, :_HIDDEN] = rng.normal(0, 0.3 * _HIDDEN**-0.5, _HIDDEN)
    weights[0, _HIDDEN] = 2
    steps = int(np.clip(_EPOCHS * len(rows) // _BATCH, *_STEPS))
    _descend(
        weights,
        features,
        decoy,
        ratio,
        rng.choice(rows, (steps, _BATCH)),
        _PRIOR * _BATCH / len(rows),
    )
    return weights


def _predict(weights: Floats, features: Floats) -> Floats:
    hidden = features @ weights[:-2] + weights[-2]
    return hidden[:, _HIDDEN] + np.maximum(hidden[:, :_HIDDEN], 0) @ weights[-1, :_HIDDEN]


@kernel
def _descend(
    weights: Floats, features: Floats, decoy: Bools, ratio: float, batches: Ints, decay: float
) -> None:
    """Adam on the labels' likelihood. Decoy : false target : true target is ratio : 1 : odds."""
    inputs = features.shape[1]
    gradient, mean, square = np.zeros_like(weights), np.zeros_like(weights), np.zeros_like(weights)
    decays = np.full_like(weights, decay)
    decays[inputs] = 0  # neither the biases
    decays[0, _HIDDEN] = 0  # nor the weight of the starting score
    x, hidden = np.empty((_BATCH, inputs), np.float32), np.empty((_BATCH, _HIDDEN + 1), np.float32)
    for step in range(len(batches)):
        for b in range(_BATCH):
            for i in range(inputs):
                x[b, i] = features[np.uint64(batches[step, b]), i]
        np.dot(x, weights[:inputs], hidden)
        gradient[inputs:] = 0
        for b in range(_BATCH):
            logit = hidden[b, _HIDDEN] + weights[inputs, _HIDDEN]
            for h in range(_HIDDEN):
                hidden[b, h] = max(hidden[b, h] + weights[inputs, h], np.float32(0))
                logit += hidden[b, h] * weights[inputs + 1, h]
            odds = np.exp(min(logit, 30.0))
            error = np.float32(
                odds / (ratio + 1 + odds) - (not decoy[batches[step, b]]) * odds / (1 + odds)
            )
            for h in range(_HIDDEN):  # from here on, `hidden` holds the errors of its units
                gradient[inputs + 1, h] += error * hidden[b, h]
                hidden[b, h] = error * weights[inputs + 1, h] * np.float32(hidden[b, h] > 0)
            hidden[b, _HIDDEN] = error
            for h in range(_HIDDEN + 1):
                gradient[inputs, h] += hidden[b, h]
        np.dot(x.T, hidden, gradient[:inputs])
        unbias = np.sqrt(1 - 0.99 ** (step + 1)) / (1 - 0.9 ** (step + 1))
        rate = np.float32(_RATE * unbias * (1 - step / len(batches)))
        _adam(weights.ravel(), gradient.ravel(), decays.ravel(), mean.ravel(), square.ravel(), rate)


@kernel
def _adam(
    weights: Floats, gradient: Floats, decay: Floats, mean: Floats, square: Floats, rate: np.float32
) -> None:
    # The tiny terms keep unused weights from becoming subnormal numbers, which are slow.
    for i in range(len(weights)):
        slope = gradient[i] + decay[i] * weights[i] + np.float32(1e-12)
        mean[i] += np.float32(0.1) * (slope - mean[i])
        square[i] += np.float32(0.01) * (slope * slope + np.float32(1e-12) - square[i])
        weights[i] -= rate * mean[i] / np.sqrt(square[i])
