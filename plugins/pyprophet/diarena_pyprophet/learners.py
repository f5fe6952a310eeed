"""The inner learners, from scikit-learn. Each gives one weight per feature."""

from typing import Any, Literal, TypeAlias

import numpy as np

from diarena.api import Bools, Floats

Learner: TypeAlias = Literal["lda", "sgd", "logistic", "linear-svm", "rbf-svm"]


def fit_weights(
    learner: Learner, examples: Floats, positive: Bools, balanced: bool, cost: float, seed: int
) -> Floats:
    """Weights under which the positive examples score higher than the others."""
    centred = examples - examples.mean(axis=0)
    estimator = _estimator(learner, examples.shape, balanced, cost, seed)
    return np.asarray(estimator.fit(centred, positive).coef_[0])


def _estimator(
    learner: Learner, shape: tuple[int, ...], balanced: bool, cost: float, seed: int
) -> Any:
    rows, columns = shape
    weight = "balanced" if balanced else None
    if learner == "lda":
        from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

        # Shrinkage copes with collinear scores, and with few examples per score.
        return LinearDiscriminantAnalysis(
            solver="lsqr",
            shrinkage=columns / (columns + rows),
            priors=np.array([0.5, 0.5]) if balanced else None,
        )
    if learner == "sgd":
        from sklearn.linear_model import SGDClassifier

        return SGDClassifier(
            alpha=max(1 / rows, 1e-3) / cost,
            max_iter=10,
            tol=None,
            average=rows,
            class_weight=weight,
            random_state=seed,
        )
    if learner == "logistic":
        from sklearn.linear_model import LogisticRegression

        return LogisticRegression(C=cost, class_weight=weight, tol=1e-3, max_iter=1000)
    from sklearn.svm import LinearSVC

    return LinearSVC(C=cost, class_weight=weight, dual=False, tol=1e-2, random_state=seed)
