"""The precursors of an experiment: their proteins, their abundance and their true spectra."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.random import Generator

from diarena.api import PROTON, Floats, Ints

from . import molecules
from .design import ENTRAPMENT_SPECIES, Design
from .forms import modified_forms
from .molecules import Ions

UNLISTED = ""  # the species of interfering peptides
PROTEIN_VARIANCE = 0.6  # the part of the variance of log abundance that a protein's peptides share


@dataclass(frozen=True)
class Sample:
    """Row i of each array belongs to row i of `precursors`."""

    # sequence, form (with its variable modification), charge, mz, species, protein, abundance,
    # retention, peptide (a number for each form), heavy
    precursors: pd.DataFrame
    ions: Ions
    heavy_atoms: Floats
    proteins: dict[str, str]  # name -> sequence


def make_sample(design: Design, rng: Generator) -> Sample:
    sizes = _species_sizes(design)
    table, codes = _draw_precursors(design, sizes, rng)
    table["peptide"] = pd.factorize(table["sequence"])[0]

    peptides = table.drop_duplicates("peptide").set_index("peptide")
    members = _group_into_proteins(design, peptides, rng)
    by_peptide = members.groupby("peptide")
    response = _lognormal(design, 1 - PROTEIN_VARIANCE, len(peptides), rng)
    abundance = by_peptide["abundance"].sum().reindex(peptides.index) * response
    table["abundance"] = table["peptide"].map(abundance) * table.pop("charge_share")
    table["protein"] = table["peptide"].map(_join_names(members))
    table["heavy"], table["form"] = False, table["sequence"]

    ions = molecules.fragment(codes, table["charge"].to_numpy(), rng)
    proteins = _protein_sequences(members[members["species"] != UNLISTED], rng)
    if design.phosphorylated or design.deamidated:
        table, ions, rows = modified_forms(design, table, ions, rng)
        codes = codes[rows]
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

    charges = np.array([2, 3])
    mz = molecules.mass(codes)[:, None] / charges + PROTON
    label = molecules.label_mass(codes)[:, None] / charges if design.silac_ratio else 0
    stronger = (rng.random(size) < molecules.triple_charge_chance(codes))[:, None] == (charges == 3)
    formed = stronger | (rng.random(size) < design.both_charges)[:, None]
    in_range = (mz > design.mz_low) & (mz + label < design.mz_high)
    rows, columns = np.nonzero(usable[:, None] & formed & in_range)
    table = pd.DataFrame(
        {
            "sequence": np.array(sequences, object)[rows],
            "charge": charges[columns],
            "mz": mz[rows, columns],
            "retention": retention[rows],
            "charge_share": np.where(stronger[rows, columns], 1, rng.uniform(0.1, 0.8, len(rows))),
        }
    )
    return table, codes[rows]


def _group_into_proteins(design: Design, peptides: pd.DataFrame, rng: Generator) -> pd.DataFrame:
    """One row per peptide and protein that has it, with the protein's abundance."""
    parts = []
    proteins = 0
    for species, own in peptides.groupby("species", sort=False):
        starts = rng.random(len(own)) < 1 / design.peptides_per_protein
        starts[0] = True
        first = np.cumsum(starts) - 1
        count = int(starts.sum())
        shared = np.flatnonzero((rng.random(len(own)) < design.shared) & (count > 1))
        second = (first[shared] + rng.integers(1, max(count, 2), len(shared))) % count
        protein = np.concatenate([first, second])

        abundance = _lognormal(design, PROTEIN_VARIANCE, count, rng)
        absent = {ENTRAPMENT_SPECIES: 1, UNLISTED: 0}.get(str(species), design.absent)
        abundance[rng.permutation(count)[: round(absent * count)]] = 0
        part = own[["species", "sequence"]].iloc[np.concatenate([np.arange(len(own)), shared])]
        parts.append(part.assign(number=proteins + protein, abundance=abundance[protein]))
        proteins += count
    members = pd.concat(parts).reset_index()
    # Shuffled numbers keep the species from showing in any order by name.
    numbers = pd.Series(rng.permutation(proteins)[members["number"]] + 1).astype(str)
    members["protein"] = "P" + numbers.str.zfill(6) + "_" + members["species"]
    return members


def _lognormal(design: Design, variance_share: float, count: int, rng: Generator) -> Floats:
    return 10 ** rng.normal(0, design.abundance_sd * variance_share**0.5, count)


def _join_names(members: pd.DataFrame) -> pd.Series:
    ordered = members.sort_values("protein").set_index("peptide")["protein"]
    repeated = ordered.index.duplicated()
    first = ordered[~repeated]
    return first + (";" + ordered[repeated]).reindex(first.index, fill_value="")


def _protein_sequences(members: pd.DataFrame, rng: Generator) -> dict[str, str]:
    """Each protein's peptides in random order, with pieces too short to be seen between them."""
    members = members.iloc[rng.permutation(len(members))]
    lengths = rng.integers(1, molecules.SHORTEST - 1, len(members))
    spacers = molecules.spell(molecules.random_peptides(lengths, rng))
    pieces: dict[str, list[str]] = {}
    for name, spacer, peptide in zip(members["protein"], spacers, members["sequence"], strict=True):
        pieces.setdefault(name, ["M"]).extend((spacer, peptide))
    return {name: "".join(pieces[name]) for name in sorted(pieces)}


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
