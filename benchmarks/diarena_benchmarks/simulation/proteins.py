"""Proteins' names and abundance, and what follows for their peptides.

`members` has one row per peptide and protein that holds it: peptide, sequence, species, and the
protein's number (from 0, without gaps) and abundance.
"""

import pandas as pd
from numpy.random import Generator

from diarena.api import Floats

from . import molecules
from .design import ENTRAPMENT_SPECIES, UNLISTED, Design

PROTEIN_VARIANCE = 0.6  # the part of the variance of log abundance that a protein's peptides share


def abundances(design: Design, species: str, count: int, rng: Generator) -> Floats:
    abundance = _lognormal(design, PROTEIN_VARIANCE, count, rng)
    absent = {ENTRAPMENT_SPECIES: 1, UNLISTED: 0}.get(species, design.absent)
    abundance[rng.permutation(count)[: round(absent * count)]] = 0
    return abundance


def named(members: pd.DataFrame, rng: Generator) -> pd.DataFrame:
    # Shuffled numbers keep the species from showing in any order by name.
    shuffled = rng.permutation(members["number"].max() + 1)
    numbers = pd.Series(shuffled[members["number"]] + 1, members.index).astype(str)
    return members.assign(protein="P" + numbers.str.zfill(6) + "_" + members["species"])


def with_abundance(
    design: Design, precursors: pd.DataFrame, members: pd.DataFrame, rng: Generator
) -> pd.DataFrame:
    """With `abundance` in place of `charge_share`, and with `protein`."""
    summed = members.groupby("peptide")["abundance"].sum()
    abundance = summed * _lognormal(design, 1 - PROTEIN_VARIANCE, len(summed), rng)
    return precursors.drop(columns="charge_share").assign(
        abundance=precursors["peptide"].map(abundance) * precursors["charge_share"],
        protein=precursors["peptide"].map(_join_names(members)),
    )


def _lognormal(design: Design, variance_share: float, count: int, rng: Generator) -> Floats:
    return 10 ** rng.normal(0, design.abundance_sd * variance_share**0.5, count)


def _join_names(members: pd.DataFrame) -> pd.Series:
    ordered = members.sort_values("protein").set_index("peptide")["protein"]
    repeated = ordered.index.duplicated()
    first = ordered[~repeated]
    others = (";" + ordered[repeated]).groupby("peptide").sum()
    return first + others.reindex(first.index, fill_value="")


def assembled(members: pd.DataFrame, rng: Generator) -> dict[str, str]:
    """Each listed protein as its peptides in random order, between pieces too short to be seen."""
    members = members[members["species"] != UNLISTED]
    members = members.iloc[rng.permutation(len(members))]
    lengths = rng.integers(1, molecules.SHORTEST - 1, len(members))
    spacers = molecules.spell(molecules.random_peptides(lengths, rng))
    pieces: dict[str, list[str]] = {}
    for name, spacer, peptide in zip(members["protein"], spacers, members["sequence"], strict=True):
        pieces.setdefault(name, ["M"]).extend((spacer, peptide))
    return {name: "".join(pieces[name]) for name in sorted(pieces)}
