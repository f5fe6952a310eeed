"""The step that all readers share: from a draft to a checked library in a fixed order."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from diarena.chemistry.labels import label_free_sequences
from diarena.chemistry.masses import PROTON
from diarena.chemistry.mobility import ccs_per_mobility
from diarena.chemistry.normalisation import normalise
from diarena.chemistry.peptides import Peptides, parts_of
from diarena.chemistry.spelling import bracketed
from diarena.data.arrays import Bools, Floats
from diarena.data.library import Library
from diarena.errors import InputError
from diarena.formats.gene_names import checked_genes
from diarena.formats.libraries import fragments, proteins
from diarena.formats.libraries.draft import Draft, whole
from diarena.formats.libraries.fragments import MZ_SLACK
from diarena.formats.libraries.options import LibraryOptions
from diarena.log import log

MAX_RESIDUES = 255
MAX_SPELLING = 4000  # characters

_TEXTS = ("modified_sequence", "assay", "elution_group", *proteins.PROTEIN_COLUMNS)
_NUMBERS = ("charge", "mz", "rt", "mobility", "ccs", "decoy", "proteotypic", "q_value")
_PER_ROW = ["rt", "mobility", "ccs", "q_value"]  # may differ among the rows of one precursor
_MAX_MOBILITY = 4.0  # twice the 1/K0 of the slowest peptides; drift times in ms lie above
_DECOY_PREFIX = "^(?i:decoy)_"
_ISOTOPE_ERRORS = 2.2  # Da by which a measured precursor may miss its peptide


def assemble(draft: Draft, options: LibraryOptions) -> Library:
    """Precursors come in the order of m/z, modified sequence, charge and decoy."""
    draft.require_precursors()
    _tidy(draft)
    if options.decoys == "regenerate":
        draft.keep_precursors(~draft.precursors["decoy"].to_numpy(), "decoys, to be regenerated")
    peptides, masses = _read_sequences(draft, options)
    fragments.drop_unusable(draft)
    fragments.explain(draft, peptides, options.fragment_tolerance)
    has_fragments = np.bincount(draft.owner, minlength=len(draft.precursors)) > 0
    draft.keep_precursors(has_fragments, "precursors without a usable fragment")
    draft.require_precursors()
    _merge_repeats(draft)
    fragments.sort(draft)
    table = draft.precursors
    table["mobility"] = _mobilities(draft)
    proteins.fill_proteins(table)
    owners = table["protein_group"].str.replace(f"^{proteins.DECOY_MARK}", "", regex=True)
    table["genes"] = checked_genes(table["genes"], owners, draft.path)
    table["proteotypic"] = table["proteotypic"].fillna(-1)
    library = Library.build(table, draft.owner, draft.fragments, masses)
    _report(draft, library)
    return library


def default_elution_groups(label_free: pd.Series, decoy: pd.Series) -> pd.Series:
    return label_free.mask(decoy, "DECOY_" + label_free) if decoy.any() else label_free


def _tidy(draft: Draft) -> None:
    """Give the table all its columns, find the decoys, and join equal rows."""
    given = draft.precursors
    table = pd.DataFrame(index=given.index)
    for name in _TEXTS:
        table[name] = given[name].astype("str").fillna("") if name in given else ""
    for name in _NUMBERS:
        values = given[name].to_numpy(float, na_value=np.nan) if name in given else np.nan
        table[name] = np.where(np.abs(values) < 1e30, values, np.nan)
    for name in ("mobility", "ccs"):  # other programs write 0 or -1 for an unknown one
        table[name] = table[name].where(table[name] > 0)
    if 2 * len(table) > len(draft.owner):
        # Rows that were not grouped cost no more than others from here on.
        keys = [name for name in table if name in given and name not in _PER_ROW]
        group = table.groupby(keys, sort=False, dropna=False).ngroup().to_numpy(np.int32)
        draft.owner = group[draft.owner]
        lowest = table[_PER_ROW].groupby(group).min()
        table = table.iloc[np.unique(group, return_index=True)[1]].reset_index(drop=True)
        table[_PER_ROW] = lowest
    for name in proteins.PROTEIN_COLUMNS:
        if name in given:
            table[name] = proteins.tidied(table[name], name == "protein_ids", name == "genes")
    table["decoy"] = _decoys(draft, table)
    if table["decoy"].any():
        spellings = table["modified_sequence"]
        table["modified_sequence"] = spellings.str.replace(_DECOY_PREFIX, "", regex=True)
    table["proteotypic"] = table["proteotypic"].where(table["proteotypic"].isin([0, 1]))
    table["q_value"] = table["q_value"].where(table["q_value"].between(0, 1))
    draft.precursors = table


def _decoys(draft: Draft, table: pd.DataFrame) -> Bools:
    flag = table["decoy"].to_numpy()
    decoy = flag > 0
    for name in ("assay", "modified_sequence"):
        decoy |= table[name].str.contains(_DECOY_PREFIX).to_numpy(bool)
    by_protein = np.any([proteins.all_decoys(table[name]) for name in proteins.ACCESSIONS], axis=0)
    # A flag that marks some decoys is in use, and knows better than the mapping to proteins.
    if (flag > 0).any() and (doubtful := by_protein & (flag == 0) & ~decoy).any():
        draft.warn(
            f"{doubtful.sum():,} precursors have only decoy proteins, but are flagged as targets "
            "where others are flagged as decoys. The flag is followed; check the library."
        )
        by_protein &= ~doubtful
    return decoy | by_protein


def _read_sequences(draft: Draft, options: LibraryOptions) -> tuple[Peptides, dict[str, float]]:
    """Make spellings canonical, and complete charges and m/z. Returns each row's peptide."""
    bare = _split(draft)
    table = draft.precursors
    mz, charge = table["mz"].to_numpy(), table["charge"].to_numpy()
    mz = np.where((mz > 0) & (mz < 1e6), mz, np.nan)
    charge = np.where(np.isnan(charge) | (charge == 0), _likely_charges(bare, mz), charge)
    charge = whole(charge, 100).astype(np.int8)
    observed = np.where(charge > 0, (mz - PROTON) * charge, np.nan)
    slack = np.maximum(mz * 8e-6, max(fragments.rounding_of(mz), 0.003)) * charge
    try:
        found = normalise(bare, observed, slack, table["decoy"].to_numpy(), options.modifications)
    except InputError as error:
        raise InputError(f"{draft.path}: {error}") from None
    if found.inferred:
        listed = ", ".join(f"{name} ({mass:+.4f})" for name, mass in found.inferred.items())
        draft.warn(
            f"these modifications are unknown, and their masses are inferred from precursor m/z: "
            f"{listed}. To be exact, declare them in library.modifications."
        )
    if found.completed:
        draft.warn(
            f"{found.completed:,} sequences lack the carbamidomethyl groups or SILAC labels that "
            "their precursor m/z shows. These were added."
        )
    computed = found.peptides.masses() / np.maximum(charge, 1) + PROTON
    near = draft.measured & (np.abs(mz - computed) * charge < _ISOTOPE_ERRORS)
    if not draft.measured and (filled := (np.isnan(mz) & (charge > 0) & (computed > 0)).sum()):
        draft.warn(f"{filled:,} precursors have no m/z, and get that of their sequence.")
    mz = np.where(np.isnan(mz) | near, computed, mz)
    label_free = label_free_sequences(found.peptides, options.labels)
    shown = found.original if options.original_spelling else found.peptides
    draft.precursors = table.assign(
        charge=charge,
        mz=mz,
        error=np.abs(mz - computed),
        identity=found.peptides.modified_sequences(),
        modified_sequence=shown.modified_sequences(),
        sequence=bare.sequences(),
        elution_group=table["elution_group"].mask(
            table["elution_group"] == "", default_elution_groups(label_free, table["decoy"])
        ),
    )
    usable = (charge > 0) & (mz > 0)
    draft.keep_precursors(usable, "precursors without a usable charge or m/z")
    names = sorted({part for name in shown.names for part in parts_of(name)})
    peptides = found.peptides if usable.all() else found.peptides.take(usable)
    return peptides, {name: found.masses[name] for name in names}


def _split(draft: Draft) -> Peptides:
    spellings = draft.precursors["modified_sequence"]
    _refuse_long(draft, spellings.str.len().to_numpy() > MAX_SPELLING, f"{MAX_SPELLING} characters")
    texts = bracketed(_arrow(spellings))
    readable = texts.is_valid().to_numpy(zero_copy_only=False)
    example = spellings[~readable].max() if not readable.all() else ""
    draft.keep_precursors(
        readable, "entries that are not peptides" + (example and f", such as '{example[:60]}'")
    )
    draft.require_precursors()
    try:
        bare = Peptides.split(texts.drop_null())
    except InputError as error:
        raise InputError(f"{draft.path}: {error}") from None
    _refuse_long(draft, bare.lengths > MAX_RESIDUES, f"{MAX_RESIDUES} residues")
    return bare


def _arrow(column: pd.Series) -> pa.Array:
    array = pa.array(column)
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


def _refuse_long(draft: Draft, too_long: np.ndarray, limit: str) -> None:
    if too_long.any():
        start = draft.precursors["modified_sequence"][too_long].iloc[0][:30]
        raise InputError(
            f"{draft.path}: the peptide {start}... is over the limit of {limit}. Remove it."
        )


def _likely_charges(bare: Peptides, mz: Floats) -> Floats:
    """Modifications weigh little beside a peptide, so the bare mass gives the charge."""
    masses = np.where(np.isnan(masses := bare.masses()), 111.0 * bare.lengths, masses)
    with np.errstate(divide="ignore"):
        return np.ceil(masses / (mz - PROTON) - 0.1)


def _merge_repeats(draft: Draft) -> None:
    """Leave one row for each precursor, in the library's order.

    Rows of one assay are joined. Of several assays, the one that agrees with its sequence is
    kept, and then the one with most fragments.
    """
    table, key = draft.precursors, ["identity", "charge", "decoy"]
    target = np.arange(len(table), dtype=np.int32)
    codes = pd.factorize(table["identity"])[0] << 8 | table["charge"].to_numpy(int) << 1
    repeated = (codes + table["decoy"]).duplicated(keep=False).to_numpy()
    if repeated.any():
        rows = table[repeated].assign(
            row=target[repeated],
            off=lambda rows: rows["error"] > MZ_SLACK,
            size=-np.bincount(draft.owner, minlength=len(table))[repeated],
        )
        rows["size"] = rows.groupby([*key, "assay", "off"])["size"].transform("sum")
        rows = rows.sort_values(["off", "size", "assay", "error", "mz", "rt"])
        rows["best"] = rows.groupby(key)["row"].transform("first")
        best = table.iloc[rows["best"]].set_axis(rows.index)
        same = (rows["assay"] == best["assay"]) & ((rows["mz"] - best["mz"]).abs() <= MZ_SLACK)
        target[rows["row"]] = np.where(same, rows["best"], -1)
        for name in proteins.PROTEIN_COLUMNS:
            differ = rows["best"].isin(rows["best"][rows[name] != best[name]])
            if differ.any():
                lists = rows[differ].groupby("best")[name].agg(proteins.united)
                table.loc[lists.index, name] = lists
        draft.dropped["further assays or spectra of a precursor"] += int((~same).sum())
    order = pc.sort_indices(pa.table(table[["mz", *key]]), [(k, "ascending") for k in ("mz", *key)])
    order = order.to_numpy()
    table = table.iloc[order[target[order] == order]]
    new_row = np.full(len(target) + 1, -1, np.int32)
    new_row[table.index] = np.arange(len(table))
    draft.precursors, draft.owner = table.reset_index(drop=True), new_row[target][draft.owner]
    if (target < 0).any():
        kept = draft.owner >= 0
        draft.owner, draft.fragments = draft.owner[kept], draft.fragments.take(kept)


def _mobilities(draft: Draft) -> pd.Series:
    """1/K0, as given or else from the cross section."""
    table = draft.precursors
    given = table["mobility"]
    if (given > _MAX_MOBILITY).sum() > given.count() / 2:
        draft.warn(
            f"its ion mobilities, such as {given.max():g}, are not 1/K0, and are left out. If they "
            "are cross sections, name their column CCS."
        )
        given = given * np.nan
    factor = ccs_per_mobility(table["mz"].to_numpy(), table["charge"].to_numpy())
    mobility = given.fillna(table["ccs"] / factor)
    if wild := int((mobility > _MAX_MOBILITY).sum()):
        draft.warn(f"{wild:,} precursors have a 1/K0 above {_MAX_MOBILITY:g}, which is left out.")
    return mobility.where(mobility <= _MAX_MOBILITY)


def _report(draft: Draft, library: Library) -> None:
    table = draft.precursors
    decoys = int(table["decoy"].sum())
    own = f"{decoys:,} decoys of its own" if decoys else "no decoys"
    log.info(
        f"{draft.path}: {len(table) - decoys:,} target precursors, {own}, "
        f"{len(library.fragments):,} fragments."
    )
    if draft.drops():
        draft.warn(f"dropped {draft.drops()}.")
    if len(off := table[(table["error"] > MZ_SLACK) & ~table["decoy"]]):
        first = off.iloc[0]
        draft.warn(
            f"the m/z of {len(off):,} precursors does not fit their sequence, and is used as "
            f"given. {first['modified_sequence']}/{first['charge']} is {first['error']:.3f} off."
        )
    if missing := int(table["rt"].isna().sum()):
        draft.warn(f"{missing:,} precursors have no retention time.")
