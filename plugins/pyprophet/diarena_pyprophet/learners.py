"""The inner learners, from scikit-learn. Each gives one weight per feature."""

from typing import Any, Literal, TypeAlias

import numpy as np

from diarena.api import Bools, Floats

Learner: TypeAlias = Literal["lda", "sgd", "logistic", "linear-svm", "rbf-svm"]


def fit_weights(
    learner: Learner,
    examples: Floats,
    positive: Bools,
    stands_for: Floats,
    balanced: bool,
    cost: float,
    seed: int,
) -> Floats:
    """Weights under which the positive examples score higher than the others.

    `stands_for` counts the peaks that each example of a sample represents.
    """
    totals = np.bincount(positive, stands_for)
    shares = np.array([0.5, 0.5]) if balanced else totals / totals.sum()
    centred = examples - examples.mean(axis=0)
    rows, columns = examples.shape
    if learner == "lda":
        from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

        # Shrinkage copes with collinear scores, and with few examples per score.
        shrinkage = columns / (columns + rows)
        lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=shrinkage, priors=shares)
        return np.asarray(lda.fit(centred, positive).coef_[0])
    weight = stands_for * (rows * shares / totals)[positive.astype(int)]
    estimator = _by_loss(learner, rows, cost, seed)
    return np.asarray(estimator.fit(centred, positive, sample_weight=weight).coef_[0])


def _by_loss(learner: Learner, rows: int, cost: float, seed: int) -> Any:
    if learner == "sgd":
        from sklearn.linear_model import SGDClassifier

        alpha = 1 / (rows * cost)
        return SGDClassifier(alpha=alpha, max_iter=20, tol=None, average=rows, random_state=seed)
    if learner == "logistic":
        from sklearn.linear_model import LogisticRegression

        return LogisticRegression(C=cost, tol=1e-3, max_iter=1000)
    from sklearn.svm import LinearSVC

    return LinearSVC(C=cost, dual=False, tol=1e-2, random_state=seed)
