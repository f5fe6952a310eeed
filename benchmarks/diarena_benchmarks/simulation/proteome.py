"""Whole proteins, from a FASTA file or made up, and their tryptic peptides."""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.random import Generator

from diarena import api

from . import molecules
from .design import Design

PEPTIDE = re.compile(rf"[{molecules.LETTERS}]{{{molecules.SHORTEST},{molecules.LONGEST}}}")
_PIECE = re.compile(r"[^KR]*[KR]")
_MEDIAN_LENGTH, _LENGTH_SD = 400, 0.6  # of made-up proteins; log-normal
_PARALOGUES = 0.2  # the share of made-up proteins that are altered copies of an earlier one
_IDENTITY = (0.6, 0.95)


def protein_stream(design: Design, rng: Generator) -> Iterator[str]:
    """Sequences in random order. Only those of a FASTA file come to an end."""
    if design.fasta is None:
        api.log.info("No FASTA file is named, so the simulated proteins are made up.")
        return _made_up(rng)
    sequences = api.read_fasta(design.fasta)["sequence"].to_numpy(object)
    return iter(rng.permutation(sequences))


def _made_up(rng: Generator) -> Iterator[str]:
    made: list[str] = []
    while True:
        if made and rng.random() < _PARALOGUES:
            model = made[rng.integers(len(made))]
            other = molecules.random_residues(len(model), rng)
            kept = rng.random(len(model)) < rng.uniform(*_IDENTITY)
            made.append("".join(np.where(kept, [*model], [*other])))
        else:
            length = round(_MEDIAN_LENGTH * rng.lognormal(0, _LENGTH_SD))
            made.append("M" + molecules.random_residues(length, rng))
        yield made[-1]


def digest(sequences: list[str]) -> pd.DataFrame:
    """Peptides that end in K or R, with at most one `missed` site. `number` is the protein's."""
    rows = []
    for number, sequence in enumerate(sequences):
        pieces = _PIECE.findall(sequence)
        for missed, peptides in enumerate((pieces, map("".join, pairwise(pieces)))):
            rows += [(number, found, missed) for found in filter(PEPTIDE.fullmatch, peptides)]
    types = {"number": int, "sequence": "str", "missed": bool}
    return pd.DataFrame(rows, columns=[*types]).astype(types).drop_duplicates(ignore_index=True)
