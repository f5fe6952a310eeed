"""A library with entrapments: of a foreign species as in the DIA-NN paper, or shuffled."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from diarena import api
from diarena.api import InputError, Library, Proteome, shuffled_partners

from ..storage import read_record, write_record

MARKER = "_ENTRAPMENT"
PAPER_FRAGMENTS = 6
PROTEIN_COLUMNS = ("protein_ids", "protein_group", "protein_names", "genes")

File: TypeAlias = str | PathLike[str]


@dataclass(frozen=True, eq=False)
class Entrapped:
    library: Library
    counts: dict[str, float]
    pairs: dict[str, str] = field(default_factory=dict)  # an entrapment's id: its target's


def entrap(
    library: File,
    out: File,
    *,
    foreign: File | None = None,
    fasta: File | Iterable[File] = (),
    fragments: int | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> pd.DataFrame:
    """Add entrapments to a library: precursors that no sample holds, to measure the true FDR.

    Parameters
    ----------
    library
        The sample's library.
    out
        The library to write.
    foreign
        A library of an absent species, whose precursors are the entrapments. By default each target
        gets one shuffled partner.
    fasta
        What the sample may contain: its proteome, and contaminants.
    fragments
        Fragments per precursor. By default 6 with `foreign`, and otherwise all.
    seed
        Fixes the shuffles.
    threads
        The number of threads. By default all cores.

    Returns
    -------
    pd.DataFrame
        One row with the counts and r, the ratio of entrapments to targets.

    Examples
    --------
    >>> from diarena_benchmarks import entrap
    >>> counts = entrap("library.diarena", "with_entrapments.tsv")
    >>> len(diarena.read_library("with_entrapments.tsv"))
    300
    """
    out, given = Path(out), [Path(library), *([Path(foreign)] if foreign else [])]
    fastas = [Path(fasta)] if isinstance(fasta, str | PathLike) else [*map(Path, fasta)]
    outputs, threads = [out, _record_of(out)], api.threads_for(threads)
    api.check_outputs(outputs, [*given, *fastas])
    if fragments is not None and fragments < 1:
        raise InputError(f"--fragments {fragments}: give a number of at least 1.")
    if seed < 0:
        raise InputError(f"--seed {seed}: give a number of at least 0.")
    proteins = api.read_fasta(fastas)["sequence"] if fastas else ()
    with api.using_threads(threads):
        own, other = api.read_library(library), api.read_library(foreign) if foreign else None
    try:
        made = with_entrapments(own, other, proteins, fragments, seed)
    except InputError as error:
        raise InputError(f"{' and '.join(map(str, given))}: {error}") from None
    with api.using_threads(threads), api.replacing(outputs, "library entrap"):
        api.write_library(made.library, out)
        write_record(_record_of(out), {"marker": MARKER, **made.counts, "pairs": made.pairs})
    return pd.DataFrame([made.counts])


def recorded_pairs(library: Path) -> dict[str, str]:
    """The partners that `entrap` gave this library's entrapments, if it did."""
    return (read_record(_record_of(library)) or {}).get("pairs", {})


def _record_of(library: Path) -> Path:
    return library.with_name(f"{library.name}.entrapment.json")


def with_entrapments(
    library: Library,
    foreign: Library | None,
    proteins: Iterable[str],
    fragments: int | None = None,
    seed: int = 0,
) -> Entrapped:
    """Decoys are dropped, so that a search makes them in one way for both kinds."""
    targets = _targets(library)
    if targets.precursors["protein_ids"].str.contains(MARKER, regex=False).any():
        raise InputError("the library has entrapments already. Give the one that it was made from.")
    sample = Proteome([*proteins, *targets.precursors["sequence"].unique()])
    counts: dict[str, float] = {"targets_given": len(targets)}
    pairs = {}
    if foreign is None:
        entrapments, rows = _shuffled(targets := _trimmed(targets, fragments), sample, seed)
        targets = targets.take(rows)
        pairs = dict(zip(entrapments.ids, targets.ids, strict=True))
    else:
        foreign = _targets(foreign)
        shared = sample.contains(foreign.precursors["sequence"])
        counts |= {"foreign_given": len(foreign), "foreign_shared": int(shared.sum())}
        fragments = fragments or PAPER_FRAGMENTS
        targets, entrapments = (_trimmed(p, fragments) for p in (targets, foreign.take(~shared)))
        _warn_if_unlike(targets, entrapments)
    if not len(targets) or not len(entrapments):
        raise InputError(
            f"{len(targets):,} targets and {len(entrapments):,} entrapments are left. Ask for "
            "fewer fragments, or take a foreign species that shares fewer peptides with the sample."
        )
    merged = Library.concat([targets, _marked(entrapments)])
    # Not one kind after the other: a row's place would give its label away.
    chance = np.random.default_rng(seed).random(len(merged))
    merged = merged.take(np.lexsort((chance, merged.precursors["mz"])))
    counts |= {"targets": len(targets), "entrapments": len(entrapments)}
    return Entrapped(merged, counts | {"r": len(entrapments) / len(targets)}, pairs)


def _shuffled(targets: Library, sample: Proteome, seed: int) -> tuple[Library, api.Ints]:
    if not len(targets):
        return targets, np.arange(0)
    entrapments, rows = shuffled_partners(targets, sample, seed)
    if not len(rows):
        raise InputError(
            "no precursor can be shuffled into something unlike itself. Give a library with "
            "annotated fragments, or a foreign library."
        )
    return entrapments, rows


def _targets(library: Library) -> Library:
    return library.take(~library.precursors["decoy"].to_numpy())


def _trimmed(library: Library, fragments: int | None) -> Library:
    """The precursors with that many fragments, with only their most intense ones."""
    if fragments is None:
        return library
    library = library.take(np.diff(library.offsets) >= fragments)
    kept = (library.offsets[:-1, None] + np.arange(fragments)).ravel()
    offsets = np.arange(len(library) + 1) * fragments
    return replace(library, offsets=offsets, fragments=library.fragments.take(kept))


def _marked(library: Library) -> Library:
    table = library.precursors.copy()
    table["protein_ids"] = table["protein_ids"].replace("", "unknown")
    for name in (*PROTEIN_COLUMNS, "elution_group"):
        table[name] = table[name].str.replace(r"([^;]+)", rf"\1{MARKER}", regex=True)
    return replace(library, precursors=table)


def _warn_if_unlike(targets: Library, entrapments: Library) -> None:
    own, other = (part.precursors["rt"].quantile([0.1, 0.9]) for part in (targets, entrapments))
    if (own - other).abs().max() > 0.25 * (own.max() - own.min()):
        api.log.warning(
            "Most RTs lie within %.4g-%.4g in the library, but within %.4g-%.4g in the foreign "
            "one. Entrapments on another RT scale are too easy to reject: bring both to one scale.",
            *own,
            *other,
        )
