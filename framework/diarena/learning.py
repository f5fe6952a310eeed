"""One score from many: small networks, each judged only on peptides that it never saw.

The targets are a mixture of true ones and of false ones that look like decoys. A network gives the
log of `odds`, the number of true targets per false target among rows with such features. For each
false target there are also `ratio` decoys, so a row is a decoy with the probability
ratio / (ratio + 1 + odds). Training maximises the likelihood of the labels under that model, so
weak true targets teach too, and none has to be picked as confident.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from diarena.data.arrays import Bools, Floats, Ints
from diarena.kernels import kernel
from diarena.log import log
from diarena.statistics import decoy_q_values
from diarena.threads import allowed_threads

# The sizes and limits below are empirical.
_FOLDS = 5  # each network learns from four fifths of the rows; more folds cost time
_HIT_Q_VALUE = 0.1  # a target this good by the starting score is a hit
_LEAST_HITS = 50  # with fewer hits or decoys, a network would learn mostly noise
_MOST_Q_VALUE = 0.7  # worse rows hold few true targets, and are left out to save time
_LEAST_ROWS = 2000  # but about half this many targets, and their decoys, are always kept
_LINEAR_SIGMAS = 3  # a feature is compressed beyond this, so that outliers do not steer the fit

_HIDDEN = 31  # units; with the direct path they make 32 columns, which suits vector instructions
_NETWORKS = 3  # per fold; their mean evens out the random starts, and each costs as much time
_START_WEIGHT = 2  # a network starts as this multiple of the standardised starting score,
_OUTPUT_SCALE = 0.3  # and its hidden layer starts small, as a correction to that
_WEIGHT_DECAY = 12.0  # against the summed loss, so that few rows stay close to the starting score
_BATCH = 64  # rows per step; more give a steadier gradient, and fewer steps in the same time
_EPOCHS = 12  # more fit closer, and cost time
_STEPS = (400, 4000)  # the least, so that a small set converges; the most, to bound the time
_LEARNING_RATE = 0.01  # at first; it falls linearly to 0, so that the weights settle
_BETA_1, _BETA_2 = 0.9, 0.99  # Adam averages over about 10 and 100 steps, as training is short

_LEAST_SPREAD = 1e-9  # a feature that varies less is constant, and is not scaled
_MOST_LOGIT = 30.0  # keeps exp from overflowing
_EPSILON = 1e-12  # keeps unused weights from becoming subnormal numbers, which are slow


def cross_validated_score(
    values: Floats,
    decoy: Bools,
    peptide: Ints,
    start_score: Floats,
    seed: int,
    decoy_ratio: float | None = None,
    teaches: Bools | None = None,
) -> Floats:
    """The log odds of being a true target and not a chance match, for one peak per precursor.

    Targets are taken as a mixture of true ones and of false ones that look like decoys, so weak
    true targets teach too, and none has to be picked as confident. Small networks learn a
    correction to `start_score`, and each row is scored by networks that never saw its peptide.

    Parameters
    ----------
    values
        Finite features [rows, features], on any scale.
    decoy
        Whether each row is a decoy.
    peptide
        A number for each row's peptide. Rows with one number share a fold, which is that number
        modulo 5. Give a decoy the number of its target.
    start_score
        A finite score for each row that already ranks true targets high.
    seed
        Seeds the training. The result does not depend on the number of threads.
    decoy_ratio
        The number of decoys searched per target. By default it is estimated as the number of
        decoy rows per target row, which is too low if the rows were already selected by score.
    teaches
        Whether each row is trained on; by default all are. Choose them without regard to labels.

    Returns
    -------
    Floats
        One score per row; higher is better. Rows too poor to learn from are ranked below all
        others, in the order of `start_score`. With fewer than 50 decoys, or 50 targets at
        q <= 0.1, a warning is logged and `start_score` is returned.

    Examples
    --------
    Half of 2,000 targets are true. Three features tell them, and the starting score is only one.

    >>> import numpy as np
    >>> from diarena.api import cross_validated_score, decoy_q_values
    >>> values = np.random.default_rng(0).normal(size=(4000, 3))
    >>> values[:1000] += 2.5
    >>> decoy, peptide = np.arange(4000) >= 2000, np.arange(4000) % 2000
    >>> score = cross_validated_score(values, decoy, peptide, values[:, 0], seed=0, decoy_ratio=1)
    >>> def hits(score):
    ...     return int((decoy_q_values(score, decoy)[~decoy] <= 0.01).sum())
    >>> hits(values[:, 0]) < 700 < 900 < hits(score)
    True
    """
    if decoy_ratio is None:
        decoy_ratio = max(decoy.sum(), 1) / max((~decoy).sum(), 1)
    elif not 0 < decoy_ratio < np.inf:
        raise ValueError(f"decoy_ratio must be positive and finite, not {decoy_ratio}.")
    fold, ratio = peptide % _FOLDS, float(decoy_ratio)
    q_value = decoy_q_values(start_score, decoy, ratio)
    if (q_value[~decoy] <= _HIT_Q_VALUE).sum() < _LEAST_HITS or decoy.sum() < _LEAST_HITS:
        log.warning("Too few hits to learn a score from: the starting score is final.")
        return start_score
    # One cut for targets and decoys alike; below it there is little left to find.
    count = int(max((q_value <= _MOST_Q_VALUE).sum(), _LEAST_ROWS * (1 + ratio) / 2))
    above = start_score >= np.sort(start_score)[-min(count, len(start_score))]
    features = _standardised(np.column_stack([start_score, values])[above])
    fold, decoy = fold[above], decoy[above]
    taught = True if teaches is None else teaches[above]
    learnt = np.zeros(len(features))

    def held_out(k: int) -> None:
        rng = np.random.default_rng([seed, k])
        own, others = features[fold == k], np.flatnonzero((fold != k) & taught)
        if len(own) and len(others):
            networks = [_trained(features, decoy, ratio, others, rng) for _ in range(_NETWORKS)]
            learnt[fold == k] = np.mean([_predict(weights, own) for weights in networks], axis=0)

    with ThreadPoolExecutor(allowed_threads()) as pool:
        list(pool.map(held_out, range(_FOLDS)))
    score = start_score - np.float64(start_score[above].min()) + learnt.min() - 1
    score[above] = learnt
    return score


def _standardised(values: Floats) -> Floats:
    """Z-scores, taken without regard to the labels, with long tails compressed by arcsinh."""
    values = np.asarray(values, np.float32)
    values -= values.mean(axis=0, dtype=np.float64).astype(np.float32)
    spread = np.sqrt(np.einsum("ij,ij->j", values, values, dtype=np.float64) / max(len(values), 1))
    values /= np.where(spread > _LEAST_SPREAD, _LINEAR_SIGMAS * spread, 1).astype(np.float32)
    np.arcsinh(values, out=values)
    values *= _LINEAR_SIGMAS
    return values


def _trained(
    features: Floats, decoy: Bools, ratio: float, rows: Ints, rng: np.random.Generator
) -> Floats:
    """The weights of one network with a hidden ReLU layer, trained on `rows`, as one matrix.

    Row i holds the weights of input i. The last but one row holds the biases, and the last the
    weights from the hidden units to the output. Each column is a hidden unit, but for the last,
    which is a linear path from the inputs straight to the output.
    """
    inputs = features.shape[1]
    weights = np.zeros((inputs + 2, _HIDDEN + 1), np.float32)
    weights[:inputs, :_HIDDEN] = rng.normal(0, inputs**-0.5, (inputs, _HIDDEN))
    weights[-1, :_HIDDEN] = rng.normal(0, _OUTPUT_SCALE * _HIDDEN**-0.5, _HIDDEN)
    weights[0, _HIDDEN] = _START_WEIGHT
    steps = int(np.clip(_EPOCHS * len(rows) // _BATCH, *_STEPS))
    _run_adam(
        weights,
        features,
        decoy,
        ratio,
        rng.choice(rows, (steps, _BATCH)),
        _WEIGHT_DECAY * _BATCH / len(rows),
    )
    return weights


def _predict(weights: Floats, features: Floats) -> Floats:
    hidden = features @ weights[:-2] + weights[-2]
    return hidden[:, _HIDDEN] + np.maximum(hidden[:, :_HIDDEN], 0) @ weights[-1, :_HIDDEN]


@kernel
def _run_adam(
    weights: Floats, features: Floats, decoy: Bools, ratio: float, batches: Ints, decay: float
) -> None:
    """Train `weights` in place with Adam, one step for each row of `batches`.

    The loss is minus the log probability of a row's label: ratio / (ratio + 1 + odds) for a decoy,
    and (1 + odds) / (ratio + 1 + odds) for a target. `error` is its derivative by log(odds).
    """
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
            odds = np.exp(min(logit, _MOST_LOGIT))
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
        bias_correction = np.sqrt(1 - _BETA_2 ** (step + 1)) / (1 - _BETA_1 ** (step + 1))
        rate = np.float32(_LEARNING_RATE * bias_correction * (1 - step / len(batches)))
        _adam_step(
            weights.ravel(), gradient.ravel(), decays.ravel(), mean.ravel(), square.ravel(), rate
        )


@kernel
def _adam_step(
    weights: Floats, gradient: Floats, decay: Floats, mean: Floats, square: Floats, rate: np.float32
) -> None:
    for i in range(len(weights)):
        slope = gradient[i] + decay[i] * weights[i] + np.float32(_EPSILON)
        mean[i] += np.float32(1 - _BETA_1) * (slope - mean[i])
        square[i] += np.float32(1 - _BETA_2) * (slope * slope + np.float32(_EPSILON) - square[i])
        weights[i] -= rate * mean[i] / np.sqrt(square[i])
