"""An RT predictor: when a peptide elutes."""

from typing import Self

import numpy as np

from diarena.api import Floats, Ints, Library, Peptides, RtPredictor

_RESIDUES = b"WFLIMYVAPCTEDSGQNRHK"  # roughly from the most retained to the least


class Example(RtPredictor):
    """A sum of one coefficient for each residue, which tuning fits by ridge regression."""

    coefficients: tuple[float, ...] = (
        10,
        9,
        8,
        7,
        5,
        4,
        4,
        1,
        1,
        1,
        1,
        1,
        0,
        0,
        0,
        0,
        0,
        -1,
        -2,
        -2,
    )
    """For WFLIMYVAPCTEDSGQNRHK."""
    offset: float = 0.0
    """Added to each sum."""
    ridge: float = 1.0
    """Draws tuned coefficients towards 0. Fields are options: --set rt_prediction.ridge=3"""

    def predict(self, peptides: Peptides, threads: int = 1) -> Floats:
        return (_counts(peptides) * self.coefficients).sum(axis=1) + self.offset

    def tuned(self, examples: Library, seed: int = 0) -> Self:
        table = examples.precursors.dropna(subset="rt")
        if len(table) < 50:
            return self
        counts = _counts(Peptides.parse(table["modified_sequence"], examples.modifications))
        rt, centred = table["rt"].to_numpy(float), counts - counts.mean(axis=0)
        scatter = centred.T @ centred + self.ridge * np.eye(len(_RESIDUES))
        fitted = np.linalg.solve(scatter, centred.T @ rt)
        offset = float(np.mean(rt - counts @ fitted))
        return self.model_copy(update={"coefficients": tuple(fitted.tolist()), "offset": offset})


def _counts(peptides: Peptides) -> Ints:
    """[peptides, 20]: how often each residue occurs."""
    matches = peptides.residues[:, None] == np.array(list(_RESIDUES))
    return np.add.reduceat(matches, peptides.offsets[:-1], dtype=np.int32)
