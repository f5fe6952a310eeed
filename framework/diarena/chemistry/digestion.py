"""From the proteins of a FASTA file to precursors, as flat arrays."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pydantic import Field, model_validator

from diarena.chemistry.cleavage import Stretches, cleavage_sites, cleave
from diarena.chemistry.labels import label_free_sequences
from diarena.chemistry.masses import PROTON
from diarena.chemistry.modified_forms import Modifier
from diarena.chemistry.occurrences import occurrences
from diarena.chemistry.peptides import Peptides
from diarena.chemistry.protein_sets import ProteinSets
from diarena.chemistry.strings import flat_bytes
from diarena.data.arrays import Floats, Ints, Rows, offsets_of
from diarena.errors import InputError
from diarena.implementation import Implementation
from diarena.log import log
from diarena.memory import machine_memory

BYTES_PER_PRECURSOR = 500  # in a library with predicted spectra
_BYTES_PER_STRETCH, _BYTES_PER_FORM = 150, 1500  # while the digest is made
_BLOCK = 200_000  # peptides, or their forms, made at once


class Digest(Implementation):
    """Which precursors a FASTA file gives. All ranges include both ends."""

    protease: str = "trypsin/p"
    """A name, or pairs of residues to cut between, such as K*,R*,!*P (* is any; ! forbids)."""
    missed_cleavages: int = Field(1, ge=0, le=255)
    """The most sites left uncut within a peptide."""
    excise_methionine: bool = True
    """Also digest each protein without its first M."""
    fixed_modifications: tuple[str, ...] = ("Carbamidomethyl,C",)
    """Each as NAME[,MASS],SITES[,label]. Sites: residues; ^Q if first; n, c; protein *n, *c."""
    variable_modifications: tuple[str, ...] = ()
    """Written likewise. Variable labels are applied together, to give a light and a heavy form."""
    max_variable_modifications: int = Field(1, ge=0)
    """The most on one peptide, labels aside."""
    length: tuple[int, int] = (7, 30)
    """The residues of a peptide."""
    charge: tuple[int, int] = (1, 4)
    """The charges of precursors."""
    precursor_mz: tuple[float, float] = (300.0, 1800.0)
    """The m/z of precursors."""
    fragment_mz: tuple[float, float] = (200.0, 1800.0)
    """The m/z of the fragments to predict."""
    max_fragments: int = Field(12, ge=1, le=255)
    """The most fragments to predict for a precursor."""
    peptide_filter: Path | None = None
    """Keep only the sequences in this file, one on each line; lines with > are skipped."""
    swissprot_only: bool = False
    """Digest only reviewed UniProt entries."""
    max_memory_gb: float | None = Field(None, gt=0)
    """Refuse a digest whose library would need more; by default, the machine's memory."""

    @model_validator(mode="after")
    def _usable(self) -> Self:
        limits = {"length": (1, 255), "charge": (1, 127)}
        for name in ("length", "charge", "precursor_mz", "fragment_mz"):
            (low, high), (least, most) = getattr(self, name), limits.get(name, (0, 100_000))
            if not least <= low <= high <= most:
                raise InputError(
                    f"{name} is [{low}, {high}]. Give [lowest, highest] within {least} to {most}."
                )
        cleavage_sites(self.protease)
        self._modifier()
        return self

    def within(
        self, precursor_mz: tuple[float, float], fragment_mz: tuple[float, float] | None = None
    ) -> Self:
        """With its m/z ranges cut to those that the runs cover."""
        changes = {}
        for name, covered in (("precursor_mz", precursor_mz), ("fragment_mz", fragment_mz)):
            low, high = getattr(self, name)
            if covered is None:
                continue
            if covered[0] > high or covered[1] < low:
                raise InputError(
                    f"The digest's {name} is {low:g}-{high:g}, but the runs cover "
                    f"{covered[0]:g}-{covered[1]:g}. Widen it."
                )
            changes[name] = (max(low, float(covered[0])), min(high, float(covered[1])))
        return self.model_copy(update=changes)

    def _modifier(self) -> Modifier:
        most = self.max_variable_modifications
        return Modifier(self.fixed_modifications, self.variable_modifications, most)


@dataclass(frozen=True, eq=False)
class DigestedPrecursors:
    """Precursors in the order of the FASTA file, with the charges of a peptide side by side."""

    peptide: Ints  # per precursor: its row in `peptides`
    charge: Ints
    mz: Floats
    peptides: Peptides  # each modified form once
    sequence: Ints  # per peptide: its set in `proteins`, which the forms of a sequence share
    proteins: ProteinSets
    modifications: Mapping[str, float]
    labels: tuple[str, ...]  # the names of the modifications that are labels
    ambiguous: int  # peptides left out, at each place in a protein, for X, B, Z and the like

    def __len__(self) -> int:
        return len(self.mz)

    def table(self, rows: Rows = slice(None)) -> pd.DataFrame:
        """Some precursors, in the columns of a library."""
        place, used = pd.factorize(self.peptide[rows])
        peptides = self.peptides.take(used)
        table = self.proteins.annotations(self.sequence[used])
        table["modified_sequence"] = peptides.modified_sequences()
        table["sequence"] = peptides.sequences()
        if self.labels:
            table["elution_group"] = label_free_sequences(peptides, self.labels)
        table = table.take(place).reset_index(drop=True)
        group = table["protein_ids"]
        return table.assign(protein_group=group, charge=self.charge[rows], mz=self.mz[rows])


def digest(
    proteins: pd.DataFrame, options: Digest | None = None, only: Sequence[str] | None = None
) -> DigestedPrecursors:
    """All precursors of the proteins, which are a table as `read_fasta` gives it.

    `only` keeps these stripped sequences. No file is read, so it is needed with a `peptide_filter`.
    """
    options = options or Digest()
    if options.peptide_filter and only is None:
        raise InputError(
            f"{options.peptide_filter}: `digest` reads no file. Give its sequences as `only`."
        )
    modifier = options._modifier()
    bare, termini, sets, ambiguous = _sequences(proteins, options, only)
    charges = np.arange(options.charge[0], options.charge[1] + 1)

    def in_range(peptides: Peptides) -> tuple[Floats, np.ndarray]:
        mz = peptides.masses()[:, None] / charges + PROTON
        return mz, (options.precursor_mz[0] <= mz) & (mz <= options.precursor_mz[1])

    blocks = [slice(start, start + _BLOCK) for start in range(0, len(bare), _BLOCK)]
    forms = np.concatenate([modifier.count(bare.take(rows), termini[rows]) for rows in blocks])
    expected = forms @ in_range(bare)[1].sum(1)
    needed = expected * BYTES_PER_PRECURSOR + forms.max() * _BYTES_PER_FORM
    _require_memory(needed, f"about {expected:,.0f} precursors", options, forms.mean())

    parts, columns, size = [], [], 0
    cuts = np.flatnonzero(np.diff(np.cumsum(forms) // _BLOCK)) + 1
    for rows in np.split(np.arange(len(bare)), cuts):
        peptides, origin = modifier.forms(bare.take(rows), termini[rows])
        mz, inside = in_range(peptides)
        used = np.flatnonzero(inside.any(1))
        peptide, state = np.nonzero(inside[used])
        parts.append(peptides.take(used))
        columns.append((peptide + size, charges[state], mz[inside], rows[origin[used]]))
        size += len(parts[-1])
    if not size:
        raise InputError("The digest has no precursors. Widen its precursor_mz or charge.")
    peptide, charge, mz, sequence = map(np.concatenate, zip(*columns, strict=True))
    log.info(f"Digest: {len(mz):,} precursors of {size:,} peptides.")
    if ambiguous:
        log.info(
            f"Left out {ambiguous:,} peptides with residues of unknown mass, such as X, B or Z."
        )
    return DigestedPrecursors(
        peptide.astype(np.int32),
        charge.astype(np.int8),
        mz,
        _joined(parts),
        sequence.astype(np.int32),
        sets,
        modifier.masses,
        modifier.labels,
        ambiguous,
    )


def proteins_of(
    sequences: Any, proteins: pd.DataFrame, options: Digest | None = None
) -> ProteinSets:
    """For each stripped sequence, the proteins that the protease cuts it out of; I equals L.

    Any length and any number of missed cleavages count, since the peptides are given. One that the
    protease cuts out of no protein gets all that hold it.
    """
    options = options or Digest()
    wanted = pa.array(pd.Series(sequences, dtype="str").to_numpy(), pa.large_string())
    encoded = _folded(wanted).dictionary_encode()
    lengths = pc.binary_length(encoded.dictionary).to_numpy()
    span = (max(int(lengths.min()), 1), int(lengths.max())) if len(lengths) else (1, 0)
    found, owners = [], []
    for block in _stretches(proteins, options, span[1], span):
        place = pc.index_in(_folded(block.sequences), encoded.dictionary).fill_null(-1).to_numpy()
        found.append(place[place >= 0])
        owners.append(block.protein[place >= 0])
    if len(missing := np.setdiff1d(np.arange(len(lengths)), np.concatenate(found))):
        chains = _chains(proteins, options).str.replace("I", "L")
        peptide, protein = occurrences(encoded.dictionary.take(missing), chains)
        found.append(missing[peptide])
        owners.append(protein)
    sets = ProteinSets.build(proteins, np.concatenate(found), np.concatenate(owners), len(lengths))
    return sets.take(encoded.indices.to_numpy())


def _folded(sequences: pa.Array) -> pa.Array:
    """With L for I, which has the same mass."""
    return pc.replace_substring(sequences, "I", "L")


def _chains(proteins: pd.DataFrame, options: Digest) -> pd.Series:
    if not options.swissprot_only:
        return proteins["sequence"]
    if not proteins["reviewed"].any():
        raise InputError("No protein has a Swiss-Prot header (>sp|...). Unset swissprot_only.")
    return proteins["sequence"].where(proteins["reviewed"], "")


def _stretches(
    proteins: pd.DataFrame, options: Digest, missed: int, length: tuple[int, int]
) -> Iterator[Stretches]:
    chains = _chains(proteins, options)
    return cleave(chains, options.protease, missed, length, options.excise_methionine)


def _sequences(
    proteins: pd.DataFrame, options: Digest, only: Sequence[str] | None
) -> tuple[Peptides, Ints, ProteinSets, int]:
    """Distinct peptides; whether each starts or ends any protein; their proteins; the ambiguous."""
    allowed = None if only is None else pa.array(only, pa.large_string())
    blocks, holders, total = [], [], 0
    for block in _stretches(proteins, options, options.missed_cleavages, options.length):
        if allowed is not None:
            block = block.where(np.asarray(pc.is_in(_folded(block.sequences), _folded(allowed))))
        holders.append(block)  # a twin with I for L lends its protein, even if it is filtered out
        if allowed is not None:
            block = block.where(np.asarray(pc.is_in(block.sequences, allowed)))
        blocks.append(block)
        total += len(block.protein)
        _require_memory(total * _BYTES_PER_STRETCH, f"at least {total:,} peptides", options)
    if not total:
        remedy = "protease" if only is None else "peptide_filter, protease"
        raise InputError(f"The digest has no peptides. Check the FASTA file, {remedy} and length.")
    encoded = pa.concat_arrays([block.sequences for block in blocks]).dictionary_encode()
    place, count = encoded.indices.to_numpy(), len(encoded.dictionary)
    termini = np.zeros(count, np.uint8)
    np.bitwise_or.at(termini, place, np.concatenate([block.termini for block in blocks]))
    offsets, residues = flat_bytes(encoded.dictionary)
    none = np.zeros(len(residues), np.int16)
    bare = Peptides(offsets, residues, none, none[:count], none[:count], ("",), np.zeros(1))
    twins = _folded(encoded.dictionary).dictionary_encode()
    if allowed is None:
        held = twins.indices.to_numpy()[place]
    else:
        every = _folded(pa.concat_arrays([block.sequences for block in holders]))
        held = pc.index_in(every, twins.dictionary).fill_null(len(twins.dictionary)).to_numpy()
    owners = np.concatenate([block.protein for block in holders])
    sets = ProteinSets.build(proteins, held, owners, len(twins.dictionary) + 1)
    sets = sets.take(twins.indices.to_numpy())
    return bare, termini, sets, sum(block.ambiguous for block in blocks)


def _joined(parts: list[Peptides]) -> Peptides:
    names = ("residues", "modification", "n_term", "c_term")
    arrays: dict[str, Any] = {n: np.concatenate([getattr(p, n) for p in parts]) for n in names}
    lengths = np.concatenate([part.lengths for part in parts])
    return replace(parts[0], offsets=offsets_of(lengths), **arrays)


def _require_memory(needed: float, size: str, options: Digest, forms: float = 1.0) -> None:
    limit = options.max_memory_gb * 1e9 if options.max_memory_gb else machine_memory()
    if needed <= limit:
        return
    if forms > 2:
        setting = f"variable_modifications or max_variable_modifications ({forms:,.1f} forms each)"
    elif cleavage_sites(options.protease).all():
        setting = f"length (now {options.length[0]}-{options.length[1]})"
    elif options.missed_cleavages > 1:
        setting = f"missed_cleavages (now {options.missed_cleavages})"
    else:
        setting = "charge, precursor_mz or length"
    raise InputError(
        f"The digest has {size} and needs {needed / 1e9:,.2f} GB or more, but may use "
        f"{limit / 1e9:,.2f} GB (max_memory_gb). Narrow {setting}, or set a peptide_filter."
    )
