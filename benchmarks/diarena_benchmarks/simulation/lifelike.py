"""The lifelike sample: peptides of whole proteins or of a library, with spectra like real ones."""

from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.random import Generator

from diarena import api
from diarena.api import PROTON, Floats, InputError, Ints, Library

from . import molecules, proteins
from .charges import charge_states
from .design import UNLISTED, Design
from .molecules import AT_ONCE, LONGEST, SCAN_RANGE, Ions
from .proteome import PEPTIDE, digest, protein_stream

_MISSED_YIELD = 0.3  # the amount of a peptide with a missed site, relative to one without
# What a predictor cannot know: standard deviations of ln intensity, and in shares of the gradient.
_OWN_INTENSITY_SD, _OWN_RT_SD = 0.35, 0.02
_FEWEST_IONS = 4
_SPARE = 1.5  # proteins to digest, as a multiple of those that should suffice


def draw_lifelike(
    design: Design, sizes: dict[str, int], rng: Generator
) -> tuple[pd.DataFrame, Ions, dict[str, str]]:
    """The precursors, their fragments, and the sequences of the library's proteins."""
    if design.library:
        return _from_library(design, design.library, sizes, rng)
    table, holders, sequences = _from_proteins(design, sizes, rng)
    table, members = _with_proteins(design, table, holders, rng)
    # Which sites the protease misses differs between a sample and the one behind the library.
    is_there = (rng.random(len(table)) >= design.absent)[table["peptide"]]
    table["abundance"] *= np.where(table["missed"], _MISSED_YIELD * is_there, 1)

    recipe = api.Recipe.load("hybrid")
    assert recipe.rt_prediction is not None
    peptides = api.Peptides.parse(table["sequence"].str.replace("C", "C(UniMod:4)"))
    spectra = recipe.spectrum_prediction.predict(peptides, table["charge"].to_numpy(np.int8))
    spectra = np.maximum(spectra, 0) * rng.lognormal(0, _OWN_INTENSITY_SD, spectra.shape)
    own_rt = rng.normal(0, _OWN_RT_SD, len(table))[table["peptide"]]
    retention = _on_gradient(recipe.rt_prediction.predict(peptides)) + own_rt
    table["retention"] = retention.clip(0, 1)

    listed = members[members["species"] != UNLISTED].sort_values("protein")
    whole = {row.protein: sequences[row.source] for row in listed.itertuples()}
    return table, _ions(table, spectra), whole


def _from_proteins(
    design: Design, sizes: dict[str, int], rng: Generator
) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """The precursors, the whole digest, and the sequences that it numbers."""
    stream = protein_stream(design, rng)
    wanted = round(_SPARE * sum(sizes.values()) / min(design.peptides_per_protein, 15)) + 20
    sequences: list[str] = []
    while more := [*islice(stream, wanted - len(sequences))]:
        sequences += more
        holders = _dealt(digest(sequences), sizes, rng)
        table = _filled(_observed(design, holders, rng), sizes)
        if len(table) == sum(sizes.values()):
            return table, holders, sequences
        wanted *= 2
    raise _too_few(design.fasta, sizes, "or raise `peptides_per_protein`")


def _dealt(holders: pd.DataFrame, sizes: dict[str, int], rng: Generator) -> pd.DataFrame:
    """Each protein gets a species. Peptides of two species go, so that each has one amount."""
    numbers = holders["number"].unique()
    turn = (rng.permutation(len(numbers)) + 0.5) / max(len(numbers), 1)
    borders = np.cumsum([*sizes.values()]) / sum(sizes.values())
    species = pd.Series(np.array([*sizes])[np.searchsorted(borders, turn)], numbers, dtype="str")
    holders = holders.assign(
        species=holders["number"].map(species), key=holders["sequence"].str.replace("I", "L")
    )
    return holders[holders.groupby("key")["species"].transform("nunique") == 1]


def _observed(design: Design, holders: pd.DataFrame, rng: Generator) -> pd.DataFrame:
    """The precursors of a few peptides of each protein."""
    peptides = holders.drop_duplicates("key", ignore_index=True)
    # A digest has more peptides with a missed site than a sample shows.
    share = np.where(peptides["missed"], design.missed_cleavages, 1 - design.missed_cleavages)
    chance = share / peptides.groupby("missed")["key"].transform("size").to_numpy()
    usable = rng.random(len(peptides)) * chance.max(initial=0) < chance
    states = charge_states(design, molecules.encode(peptides["sequence"]), usable, rng)

    seen = peptides.loc[rng.permutation(states["row"].unique())]
    quota = rng.geometric(
        1 / design.peptides_per_protein, len(holders) and seen["number"].max() + 1
    )
    seen = seen[seen.groupby("number").cumcount() < quota[seen["number"]]]
    return states.join(seen, on="row", how="inner").drop(columns="row")


def _filled(table: pd.DataFrame, sizes: dict[str, int]) -> pd.DataFrame:
    """Each species' first precursors, protein by protein."""
    table = table.sort_values("number", kind="stable")
    has_room = table.groupby("species").cumcount() < table["species"].map(sizes)
    return table[has_room].reset_index(drop=True)


def _with_proteins(
    design: Design, table: pd.DataFrame, holders: pd.DataFrame, rng: Generator
) -> tuple[pd.DataFrame, pd.DataFrame]:
    table = table.assign(peptide=pd.factorize(table["key"])[0])
    holders = holders[holders["number"].isin(table["number"])].drop_duplicates(["number", "key"])
    members = holders.merge(table[["key", "peptide"]].drop_duplicates())
    members = members.assign(source=members["number"], number=pd.factorize(members["number"])[0])
    abundance = np.zeros(members["number"].max() + 1)
    for species, numbers in members.groupby("species")["number"].unique().items():
        abundance[numbers] = proteins.abundances(design, str(species), len(numbers), rng)
    members = proteins.named(members.assign(abundance=abundance[members["number"]]), rng)
    table = proteins.with_abundance(design, table, members, rng)
    return table.drop(columns=["number", "key"]), members


def _from_library(
    design: Design, path: Path, sizes: dict[str, int], rng: Generator
) -> tuple[pd.DataFrame, Ions, dict[str, str]]:
    library = _usable(design, api.read_library(path))
    listed = library.precursors
    protein = listed["protein_ids"].mask(listed["protein_ids"] == "", listed["sequence"])
    group = pd.factorize(protein.groupby(listed["sequence"]).transform("first"))[0]
    table = listed[["sequence", "charge"]].assign(
        number=rng.permutation(len(group))[group],
        rt=listed.groupby("sequence")["rt"].transform("median"),
        charge_share=1.0,
        row=listed.index,
    )
    holders = _dealt(table, sizes, rng)
    is_first_spelling = holders["sequence"] == holders.groupby("key")["sequence"].transform("first")
    table = _filled(holders[is_first_spelling], sizes)
    if len(table) < sum(sizes.values()):
        raise _too_few(
            path,
            sizes,
            "or name a larger library. Peptides with variable modifications do not count",
        )
    table, members = _with_proteins(design, table, table, rng)
    table["charge"] = table["charge"].astype(int)
    table["mz"] = molecules.mass(molecules.encode(table["sequence"])) / table["charge"] + PROTON
    table["retention"] = _on_gradient(table.pop("rt").to_numpy(float)).clip(0, 1)
    spectra = api.SpectrumPredictor.observed(library.take(table.pop("row").to_numpy()))
    return table, _ions(table, np.nan_to_num(spectra)), proteins.assembled(members, rng)


def _usable(design: Design, library: Library) -> Library:
    """Targets in the m/z range that have an RT, some b or y ions, and carbamidomethyl C only."""
    table, ions = library.precursors, library.fragments
    is_plain = np.isin(ions.series, [*b"by"]) & (ions.loss == 0) & (ions.charge <= 2)
    is_plain &= (ions.number > 2) & (ions.intensity > 0)
    is_plain &= (ions.mz > SCAN_RANGE[0] + 1) & (ions.mz < SCAN_RANGE[1] - 1)
    usable = np.bincount(library.owner, is_plain, len(library)) >= _FEWEST_IONS
    usable &= np.bincount(library.owner, ions.intensity < 1, len(library)) > 0  # else unmeasured
    usable &= table["modified_sequence"] == table["sequence"].str.replace("C", "C(UniMod:4)")
    usable &= table["sequence"].str.fullmatch(PEPTIDE.pattern) & ~table["decoy"]
    usable &= table["mz"].between(design.mz_low, design.mz_high) & table["rt"].notna()
    return library.take((usable & ~library.ids.duplicated()).to_numpy())


def _too_few(path: Path | None, sizes: dict[str, int], remedy: str) -> InputError:
    return InputError(
        f"{path}: this gives fewer than the {sum(sizes.values()):,} usable precursors that the "
        f"design needs. Lower `precursors`, `entrapment` or `interference`, {remedy}."
    )


def _on_gradient(rt: Floats) -> Floats:
    """On the scale where 0 to 1 holds all but the outermost."""
    first, last = np.quantile(rt, [0.005, 0.995])
    return (rt - first) / (last - first) if last > first else np.full(len(rt), 0.5)


def _ions(table: pd.DataFrame, spectra: Floats) -> Ions:
    """`spectra` are laid out as a predictor gives them."""
    codes = molecules.encode(table["sequence"])
    starts = np.append(0, np.cumsum(table["sequence"].str.len().to_numpy(int) - 1))
    parts = []
    for first in range(0, len(codes), AT_ONCE):
        stop = min(first + AT_ONCE, len(codes))
        parts.append(_fragments(codes[first:stop], spectra[starts[first] : starts[stop]]))
    return Ions.joined(parts)


def _fragments(codes: Ints, spectra: Floats) -> Ions:
    by_bond = np.zeros((len(codes), LONGEST - 1, 4))
    by_bond[codes[:, 1:] > 0] = spectra
    strength = np.hstack([by_bond[..., column] for column in (0, 2, 1, 3)])
    # A spectrum lists monoisotopic peaks, and a share counts all isotopes.
    charge = np.repeat([1, 1, 2, 2], LONGEST - 1)
    part = (molecules.ladder(codes)[0] - PROTON) * charge / molecules.mass(codes)[:, None]
    strength *= np.exp(part * molecules.heavy_atoms(codes).sum(axis=1, keepdims=True))
    return molecules.strongest(codes, strength)
