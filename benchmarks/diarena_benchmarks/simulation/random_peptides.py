"""The plain sample: random tryptic peptides, grouped into proteins at random."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from diarena.api import Ints

from . import molecules, proteins
from .charges import charge_states
from .design import Design
from .molecules import Ions


def draw_random(
    design: Design, sizes: dict[str, int], rng: Generator
) -> tuple[pd.DataFrame, Ions, dict[str, str]]:
    """The precursors, their fragments, and the sequences of the library's proteins."""
    table, codes = _draw_precursors(design, sizes, rng)
    table["peptide"] = pd.factorize(table["sequence"])[0]
    peptides = table.drop_duplicates("peptide").set_index("peptide")
    members = proteins.named(_group_into_proteins(design, peptides, rng), rng)
    table = proteins.with_abundance(design, table, members, rng)
    ions = molecules.fragment(codes, table["charge"].to_numpy(), rng)
    return table, ions, proteins.assembled(members, rng)


def _draw_precursors(
    design: Design, sizes: dict[str, int], rng: Generator
) -> tuple[pd.DataFrame, Ints]:
    """All species are drawn alike, so that nothing but its name marks an entrapment."""
    seen: set[str] = set()
    tables, codes = [], []
    for species, missing in sizes.items():
        while missing:
            table, batch = _draw_batch(design, min(2 * missing + 100, 50_000), seen, rng)
            tables.append(table.head(missing).assign(species=species))
            codes.append(batch[:missing])
            missing -= len(tables[-1])
    return pd.concat(tables, ignore_index=True), np.concatenate(codes)


def _draw_batch(
    design: Design, size: int, seen: set[str], rng: Generator
) -> tuple[pd.DataFrame, Ints]:
    lengths = np.arange(molecules.SHORTEST, molecules.LONGEST + 1)
    chance = 0.91**lengths
    codes = molecules.random_peptides(rng.choice(lengths, size, p=chance / chance.sum()), rng)
    sequences = molecules.spell(codes)
    usable = np.zeros(size, bool)
    for row, sequence in enumerate(sequences):
        isobaric = sequence.replace("I", "L")
        usable[row] = isobaric not in seen
        seen.add(isobaric)
    retention = molecules.retention(codes) + rng.normal(0, 0.02, size)
    usable &= (retention > 0) & (retention < 1)
    table = charge_states(design, codes, usable, rng)
    rows = table.pop("row").to_numpy()
    table = table.assign(sequence=np.array(sequences, object)[rows], retention=retention[rows])
    return table, codes[rows]


def _group_into_proteins(design: Design, peptides: pd.DataFrame, rng: Generator) -> pd.DataFrame:
    """One row per peptide and protein that has it, with the protein's abundance."""
    parts = []
    so_far = 0
    for species, own in peptides.groupby("species", sort=False):
        starts = rng.random(len(own)) < 1 / design.peptides_per_protein
        starts[0] = True
        first = np.cumsum(starts) - 1
        count = int(starts.sum())
        shared = np.flatnonzero((rng.random(len(own)) < design.shared) & (count > 1))
        second = (first[shared] + rng.integers(1, max(count, 2), len(shared))) % count
        protein = np.concatenate([first, second])

        abundance = proteins.abundances(design, str(species), count, rng)
        part = own[["species", "sequence"]].iloc[np.concatenate([np.arange(len(own)), shared])]
        parts.append(part.assign(number=so_far + protein, abundance=abundance[protein]))
        so_far += count
    return pd.concat(parts).reset_index()
