"""A mobility predictor: where in 1/K0 a precursor lies."""

from typing import Self

import numpy as np

from diarena.api import (
    PROTON,
    Floats,
    Ints,
    Library,
    MobilityPredictor,
    Peptides,
    ccs_per_mobility,
)


class Example(MobilityPredictor):
    """A cross section that grows with the mass and the charge; tuning fits its scale."""

    power: float = 0.55
    """Of the mass. Fields are options: --set mobility_prediction.power=0.6"""
    scale: float = 410.0
    """The cross section of a doubly charged ion of 1,500 Da, in square ångströms."""

    def predict(self, peptides: Peptides, charge: Ints, threads: int = 1) -> Floats:
        mass = peptides.masses()
        ccs = self.scale * (mass / 1500) ** self.power * (1 + 0.11 * (charge - 2))
        return ccs / ccs_per_mobility(mass / charge + PROTON, charge)

    def tuned(self, examples: Library, seed: int = 0) -> Self:
        table = examples.precursors.dropna(subset="mobility")
        if len(table) < 50:
            return self
        peptides = Peptides.parse(table["modified_sequence"], examples.modifications)
        ratio = table["mobility"] / self.predict(peptides, table["charge"].to_numpy())
        return self.model_copy(update={"scale": self.scale * float(np.median(ratio))})
