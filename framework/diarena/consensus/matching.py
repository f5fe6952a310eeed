"""Which precursors and runs of different results are the same."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd
import pyarrow as pa

from diarena.consensus.classes import Entrapment
from diarena.consensus.null import null_half, why_cut, why_decoys_differ, why_filtered
from diarena.consensus.protein_names import with_proteins_of
from diarena.consensus.sources import Source
from diarena.data.arrays import Bools, Ints, offsets_of
from diarena.data.library import Library
from diarena.errors import InputError
from diarena.formats.reports.names import short_name
from diarena.log import log
from diarena.run.run_result import RunResult

HOW_TO_SHARE = (
    "Search with --recipe consensus, or give the folders of searches that have the same library, "
    "decoy method and seed (such as --set decoys=diann --seed 0 in each). For other programs, "
    "search the library from `diarena library decoys` with each, and give unfiltered results."
)


@dataclass(frozen=True, eq=False)
class CommonLibrary:
    """All targets of the sources, and as its decoys a null that they share, if there is one."""

    library: Library
    rows: tuple[Ints, ...]  # for each source: the row here of each of its own; -1 if left out
    obstacle: str = ""  # why there is no shared null
    of_entrapments: bool = False  # the null is half of the entrapments

    @classmethod
    def of(cls, sources: Sequence[Source], entrapment: str | None = None) -> "CommonLibrary":
        """Without shared decoys, the null is of proteins with `entrapment` in their name."""
        searched = [source.library for source in sources if source.recipe]
        obstacle = _why_searches_differ(searched) if searched else ""
        if not obstacle and len(searched) == len(sources):
            return cls(searched[0], (np.arange(len(searched[0])),) * len(sources))
        _check_overlap(sources)
        reports = [place for place, source in enumerate(sources) if not source.recipe]
        leader = _in_order(sources)[0].library
        obstacle = obstacle or _first(why_decoys_differ(sources[e], leader) for e in reports)
        obstacle = obstacle or why_cut(sources)
        if not obstacle:
            common = cls(*_united(sources, with_decoys=True))
            if not (obstacle := common._why_filtered(sources, reports)):
                return common
        library, rows = _united(sources, with_decoys=False)
        # Those of --entrap are hidden, and all of them judge the result.
        if entrapment and not (library.precursors["entrapment"].any() or why_cut(sources)):
            null = null_half(library, Entrapment.named(entrapment, library).is_entrapment)
            common = cls(replace(library, precursors=library.precursors.assign(decoy=null)), rows)
            if not (filtered := common._why_filtered(sources, range(len(sources)))):
                return replace(common, of_entrapments=True)
            obstacle += f", and {filtered}"
        return cls(library, rows, obstacle)

    def _why_filtered(self, sources: Sequence[Source], places: Iterable[int]) -> str:
        return _first(why_filtered(sources[e], self.rows[e], self.decoy) for e in places)

    @property
    def shares_decoys(self) -> bool:
        return not (self.obstacle or self.of_entrapments)

    @cached_property
    def decoy(self) -> Bools:
        return self.library.precursors["decoy"].to_numpy()

    @cached_property
    def peptide(self) -> Ints:
        """One number for all forms of a sequence and their decoys."""
        partner = self.library.precursors["partner"].to_numpy()
        sequence = self.library.precursors["sequence"].str.replace("I", "L")
        original = np.where(partner < 0, np.arange(len(partner)), partner)
        return np.asarray(pd.factorize(sequence.array[original], sort=True)[0])

    def indexed(self, source: int, result: RunResult) -> RunResult:
        """Renumber a source's peaks to this library; `own_precursor` keeps the source's rows."""
        rows = self.rows[source][result.peaks["precursor"].to_numpy()].astype(np.int32)
        peaks = result.peaks.rename_columns({"precursor": "own_precursor"})
        peaks = peaks.append_column("precursor", pa.array(rows))
        if (np.diff(rows, prepend=-1) <= 0).any():
            peaks = peaks.take(np.unique(rows, return_index=True)[1][int(rows.min() < 0) :])
        if self.of_entrapments:
            null = [self.decoy[peaks["precursor"].to_numpy()]]
            peaks = peaks.set_column(peaks.column_names.index("decoy"), "decoy", null)
        facts = result.facts
        if self.of_entrapments or facts.get("imported"):  # it does not say how many were searched
            facts = {**facts, "decoys": facts["targets"] * self.decoy.sum() / (~self.decoy).sum()}
        return replace(result, peaks=peaks, facts=facts)


def _first(reasons: Iterable[str]) -> str:
    return next(filter(None, reasons), "")


def _why_searches_differ(libraries: Sequence[Library]) -> str:
    first, *others = libraries
    if not all(_equal(_targets(first), _targets(other)) for other in others):
        return "the searches used different libraries"
    if not all(_equal(first, other) for other in others):
        return "the searches used different decoys"
    return "" if first.precursors["decoy"].any() else "the searches had no decoys"


def _targets(library: Library) -> Library:
    return library.take(~library.precursors["decoy"].to_numpy())


def _equal(one: Library, other: Library) -> bool:
    columns = ["modified_sequence", "charge", "decoy"]
    return (
        one.precursors[columns].equals(other.precursors[columns])
        and np.array_equal(one.offsets, other.offsets)
        and np.array_equal(one.fragments.mz, other.fragments.mz)
    )


def _in_order(sources: Sequence[Source]) -> list[Source]:
    """Searches first, and among these the largest library. The first describes a precursor."""
    return sorted(sources, key=lambda s: (not s.recipe, -(~s.library.precursors["decoy"]).sum()))


def _united(sources: Sequence[Source], with_decoys: bool) -> tuple[Library, tuple[Ints, ...]]:
    """All precursors, and each source's rows there. Fragments stay if the libraries agree."""
    leader, *others = (
        s.library if with_decoys else _targets(s.library) for s in _in_order(sources)
    )
    every = Library.concat([leader, *(with_proteins_of(leader, part) for part in others)])
    library = every.take(~_keys(every).duplicated())
    if not with_decoys and not all(_equal(leader, part) for part in others if len(part.fragments)):
        nothing = offsets_of(np.zeros(len(library), int))
        library = replace(library, offsets=nothing, fragments=library.fragments.take(nothing[:0]))
    index = _keys(library)
    return library, tuple(index.get_indexer(_keys(source.library)) for source in sources)


def _keys(library: Library) -> pd.Index:
    return pd.Index(library.ids.mask(library.precursors["decoy"], "decoy " + library.ids))


def _check_overlap(sources: Sequence[Source]) -> None:
    ids = [pd.Index(s.library.ids[~s.library.precursors["decoy"]]).unique() for s in sources]
    for i, j in combinations(range(len(ids)), 2):
        shared = int(ids[i].isin(ids[j]).sum())
        counts = (
            f"'{sources[i].name}' has {len(ids[i]):,} precursors and '{sources[j].name}' "
            f"{len(ids[j]):,}, with {shared:,} in common"
        )
        if not shared:
            raise InputError(
                f"{counts} (examples: {', '.join([*ids[i][:1], *ids[j][:1]])}). "
                "Combine results of the same sample, searched with the same library."
            )
        # A report lists only what was found, so two of them are never expected to be equal.
        searched = [len(ids[k]) for k in (i, j) if sources[k].recipe]
        listed = [len(ids[k]) for k in (i, j) if not sources[k].recipe]
        needed = max(searched) if not listed else listed[0] if searched else min(listed) / 2
        if shared < needed:
            log.warning("%s. They seem to come from different libraries.", counts)
        else:
            log.info("%s", counts)


def common_runs(sources: Sequence[Source]) -> dict[str, tuple[str, ...]]:
    """The runs that all sources have, each with its name in every source."""
    keyed = [_by_key(source) for source in sources]
    keys = set(keyed[0]).intersection(*keyed[1:])
    if not keys:
        listed = "; ".join(
            f"'{source.name}' has {len(source.runs)} ({_some(list(source.runs))})"
            for source in sources
        )
        raise InputError(
            f"The results have no run in common: {listed}. Combine results of the same runs, "
            "under the same file names."
        )
    for source, own in zip(sources, keyed, strict=True):
        if rest := [name for key, name in own.items() if key not in keys]:
            log.warning(
                "%d of the %d runs of '%s' are not in every result, and are left out: %s.",
                len(rest),
                len(own),
                source.name,
                _some(rest),
            )
    return dict(sorted((keyed[0][key], tuple(own[key] for own in keyed)) for key in keys))


def _by_key(source: Source) -> dict[str, str]:
    """A source's run names, by a key that matches the same runs in other sources.

    The key ignores case, punctuation and further file suffixes, unless they tell two runs apart.
    """
    loose = {name: re.sub(r"[\W_]+", "_", short_name(name)).casefold() for name in source.runs}
    counts = Counter(loose.values())
    return {key if counts[key] == 1 else f"={name}": name for name, key in loose.items()}


def _some(names: list[str]) -> str:
    return ", ".join(names[:5]) + (", ..." if len(names) > 5 else "")
