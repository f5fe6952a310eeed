"""The fragments' part of assembly: dropping, annotating and ordering them."""

from dataclasses import replace

import numpy as np

from diarena.chemistry.annotation import annotate
from diarena.chemistry.peptides import Peptides
from diarena.data.arrays import Bools, Floats, Ints
from diarena.data.calibration import Tolerance
from diarena.data.library import Fragments
from diarena.formats.libraries.draft import Draft
from diarena.kernels import kernel

MZ_SLACK = 0.06  # Th: an m/z that is rounded to one decimal still agrees with its ion
DEFAULT_TOLERANCE = Tolerance(value=20)
_EXACT = Tolerance(value=2)  # computed m/z are matched first, so that a likelier ion cannot win
_ION_TRAP = 0.6  # Th within which a spectrum's own annotation is believed
_LEAST_EXPLAINED = 0.1  # of the intensity of spectra; less suggests the wrong tolerance


def drop_unusable(draft: Draft) -> None:
    mz = draft.fragments.mz
    draft.keep_fragments((mz > 0) & (mz < 1e6), "fragments without a usable m/z")
    intensity = draft.fragments.intensity
    usable = (intensity > 0) & np.isfinite(intensity)
    if len(usable) and not usable.any():
        draft.warn("no fragment has an intensity, so all are taken to be equally intense.")
        draft.fragments = replace(draft.fragments, intensity=np.ones_like(intensity))
    else:
        draft.keep_fragments(usable, "fragments without a positive intensity")


def explain(draft: Draft, peptides: Peptides, tolerance: Tolerance | None) -> None:
    """Check annotations against the sequences, and find those that are missing."""
    (_explain_spectra if draft.measured else _explain_assays)(draft, peptides, tolerance)
    found = draft.fragments
    found.charge[found.charge == 0] = 1
    found.number[found.series == 0] = 0
    found.loss[~np.isfinite(found.loss) | (found.number == 0)] = 0


def _computed(peptides: Peptides, owner: Ints, ions: Fragments) -> Floats:
    loss = np.where(np.isfinite(ions.loss), ions.loss, 0)
    return peptides.fragment_mz(owner, ions.series, ions.number, np.maximum(ions.charge, 1), loss)


def _match(draft: Draft, peptides: Peptides, rows: Ints, wanted: Fragments, width: Floats) -> Bools:
    """Write the ions that fit `wanted` into these rows. Returns where none did."""
    if not len(rows):
        return np.zeros(0, bool)
    charges = draft.precursors["charge"].to_numpy()
    matched, found = annotate(peptides, charges, draft.owner[rows], wanted, width)
    for name in ("series", "number", "charge", "loss"):
        getattr(draft.fragments, name)[rows[matched]] = getattr(found, name)[matched]
    return ~matched


def _explain_assays(draft: Draft, peptides: Peptides, tolerance: Tolerance | None) -> None:
    """An assay's m/z are kept as they are, whatever its annotation says."""
    ions = draft.fragments
    errors = _computed(peptides, draft.owner, ions) - ions.mz
    rows = np.flatnonzero(~(np.abs(errors) <= MZ_SLACK))
    # A decoy's sequence need not be the one that gave its m/z.
    is_decoy = draft.precursors["decoy"].to_numpy()[draft.owner[rows]]
    rows = rows[~is_decoy | np.isnan(errors[rows])]
    rounding = 0.0 if tolerance else rounding_of(ions.mz[rows])
    for as_given, tight in ((True, True), (True, False), (False, True), (False, False)):
        wanted = ions.take(rows)
        width = np.maximum((tolerance or DEFAULT_TOLERANCE).at(wanted.mz), rounding)
        if not as_given:
            wanted = Fragments.build(wanted.mz, wanted.intensity, charge=0)
        elif not tight:  # the named ion, with another charge or loss
            named = wanted.number > 0
            wanted.charge[named], width[named] = 0, np.maximum(width[named], MZ_SLACK)
        if tight:
            width = np.minimum(width, _EXACT.at(wanted.mz))
        rows = rows[_match(draft, peptides, rows, wanted, width)]
    lost = errors[rows] * np.maximum(ions.charge[rows], 1)
    unnamed = np.isnan(ions.loss[rows]) & (lost > 0)
    ions.loss[rows[unnamed]] = np.round(lost[unnamed], 3)
    rows = rows[~unnamed]
    if wrong := int(np.isfinite(errors[rows]).sum()):
        draft.warn(f"the m/z of {wrong:,} fragments does not fit their ion, and is used as given.")
    if len(rows) > wrong:
        draft.warn(f"{len(rows) - wrong:,} fragments fit no b or y ion, and stay unannotated.")


def rounding_of(mz: Floats) -> float:
    """The error of m/z that were all written with one decimal, or with two."""
    for decimals in (1, 2):
        if not (np.abs(mz - np.round(mz.astype(float), decimals)) > 2e-4).any():
            return 0.6 * 10.0**-decimals
    return 0.0


def _explain_spectra(draft: Draft, peptides: Peptides, tolerance: Tolerance | None) -> None:
    """Only the peaks that are ions stay, at their computed m/z."""
    ions = draft.fragments
    annotated = np.bincount(draft.owner, ions.series > 0, len(peptides)) > 0
    rows = np.flatnonzero(~annotated[draft.owner])
    wanted = ions.take(rows)
    width = (tolerance or DEFAULT_TOLERANCE).at(wanted.mz)
    unmatched = _match(draft, peptides, rows, wanted, width)
    intensity = wanted.intensity.astype(float)
    if intensity[~unmatched].sum() < _LEAST_EXPLAINED * intensity.sum():
        draft.warn(
            f"few peaks lie within {tolerance or DEFAULT_TOLERANCE} of an ion. For ion-trap "
            "spectra, set library.fragment_tolerance to '0.5 Da'."
        )
    computed = _computed(peptides, draft.owner, ions)
    fits = np.abs(computed - ions.mz) <= (tolerance.at(ions.mz) if tolerance else _ION_TRAP)
    draft.fragments = replace(ions, mz=np.where(fits, computed, 0).astype(np.float32))
    draft.keep_fragments(fits, "peaks that are not sequence ions")


def sort(draft: Draft) -> None:
    """By precursor, falling intensity and m/z. Of an ion that is repeated, the tallest stays."""
    ions, count = draft.fragments, len(draft.precursors)
    mz_bits = ions.mz.view(np.int32)  # positive floats are in the same order as their bits
    order = _order(draft.owner, count, mz_bits.astype(np.int64))
    by_mz = draft.owner[order].astype(np.int64) << 32 | mz_bits[order]
    equal = np.flatnonzero(by_mz[1:] == by_mz[:-1])
    if len(tied := np.union1d(equal, equal + 1)):
        some = ions.take(order[tied])
        keys = np.array([some.loss, some.charge, some.number, some.series])
        inner = np.lexsort((some.excluded, -some.intensity, *keys, by_mz[tied]))
        order[tied] = order[tied][inner]
        repeats = (np.diff(keys[:, inner]) == 0).all(axis=0) & (np.diff(by_mz[tied]) == 0)
        draft.dropped["repeated fragments"] += int(repeats.sum())
        order = np.delete(order, tied[1:][repeats])
    del by_mz
    draft.owner = draft.owner[order]
    by_height = np.arange(len(order)) - (
        ions.intensity.view(np.int32)[order].astype(np.int64) << 32
    )
    draft.fragments = ions.take(order[_order(draft.owner, count, by_height)])


@kernel
def _order(owner: Ints, count: int, key: Ints) -> Ints:
    """The order by owner and key: a counting sort, and then a Shell sort of each short list."""
    ends = np.zeros(count + 1, np.int64)
    for row in owner:
        ends[row + 1] += 1
    for row in range(count):
        ends[row + 1] += ends[row]
    order = np.empty(len(owner), np.int64)
    for item in range(len(owner)):
        order[ends[owner[item]]] = item
        ends[owner[item]] += 1
    start = 0
    for end in ends[:count]:
        gap = end - start
        while gap > 1:
            gap = 1 if gap < 24 else gap * 5 // 11 | 1
            for place in range(start + gap, end):
                item, hole = order[place], place
                while hole - gap >= start and key[order[hole - gap]] > key[item]:
                    order[hole] = order[hole - gap]
                    hole -= gap
                order[hole] = item
        start = end
    return order
