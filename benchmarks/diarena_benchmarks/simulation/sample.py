"""The precursors of an experiment: their proteins, their abundance and their true spectra."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.random import Generator

from diarena.api import Floats

from . import molecules
from .byproducts import with_in_source_fragments, with_stray_ions
from .design import ENTRAPMENT_SPECIES, UNLISTED, Design, is_lifelike
from .forms import modified_forms
from .lifelike import draw_lifelike
from .mobility import true_mobilities
from .molecules import Ions
from .random_peptides import draw_random


@dataclass(frozen=True)
class Sample:
    """Row i of each array belongs to row i of `precursors`."""

    # sequence, form (with its variable modification), charge, mz, species, protein, abundance,
    # retention, peptide (a number for each form), heavy, listed (in the library); maybe mobility
    precursors: pd.DataFrame
    ions: Ions
    heavy_atoms: Floats
    proteins: dict[str, str]  # name -> sequence


def make_sample(design: Design, rng: Generator) -> Sample:
    draw = draw_lifelike if is_lifelike(design) else draw_random
    table, ions, proteins = draw(design, _species_sizes(design), rng)
    table = table.assign(heavy=False, form=table["sequence"], listed=table["species"] != UNLISTED)
    if design.phosphorylated or design.deamidated:
        table, ions = modified_forms(design, table, ions, rng)
    if is_lifelike(design):
        table, ions = with_in_source_fragments(design, table, ions, rng)
        ions = with_stray_ions(design, table, ions, rng)
    if design.mobility:
        table["mobility"] = true_mobilities(table, rng)
    codes = molecules.encode(table["sequence"])
    sample = Sample(table, ions, molecules.heavy_atoms(codes), proteins)
    if design.silac_ratio is None:
        return sample
    return _with_heavy_partners(sample, molecules.label_mass(codes), design.silac_ratio)


def _species_sizes(design: Design) -> dict[str, int]:
    shares = np.array([0, *design.species.values()])
    borders = np.rint(np.cumsum(shares) / shares.sum() * design.precursors).astype(int)
    return {
        **dict(zip(design.species, np.diff(borders).tolist(), strict=True)),
        ENTRAPMENT_SPECIES: round(design.precursors * design.entrapment),
        UNLISTED: round(design.precursors * design.interference),
    }


def _with_heavy_partners(light: Sample, label: Floats, ratio: float) -> Sample:
    """The light precursors, then their partners in the same order."""
    table, ions = light.precursors, light.ions
    heavy = table.assign(
        mz=table["mz"] + label / table["charge"], abundance=table["abundance"] * ratio, heavy=True
    )
    heavy_mz = ions.mz + ions.is_y * label[:, None] / ions.charge
    twice = np.tile(np.arange(len(table)), 2)
    both = replace(ions.take(twice), mz=np.vstack([ions.mz, heavy_mz]))
    pairs = pd.concat([table, heavy], ignore_index=True)
    return Sample(pairs, both, light.heavy_atoms[twice], light.proteins)
