"""Which of a target and its decoys has the best peak."""

import numpy as np

from diarena.api import Bools, Floats, Labels, best_per_group


def winners(score: Floats, labels: Labels) -> Bools:
    """A tie goes to a decoy. A decoy without a target has no rival, and so wins."""
    order = np.lexsort((~labels.decoy, labels.pair))
    wins = np.zeros(len(score), bool)
    wins[order[best_per_group(labels.pair[order], score[order])]] = True
    return wins
