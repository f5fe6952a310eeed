"""Which precursors and runs of different results are the same."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd
import pyarrow as pa

from diarena.consensus.sources import Source
from diarena.data.arrays import Ints, offsets_of
from diarena.data.library import Library
from diarena.errors import InputError
from diarena.formats.reports.names import short_name
from diarena.log import log
from diarena.run.run_result import RunResult

HOW_TO_SHARE = (
    "Search with --recipe consensus, or give the folders of searches that have the same library, "
    "decoy method and seed (such as --set decoys=diann --seed 0 in each)."
)


@dataclass(frozen=True, eq=False)
class CommonLibrary:
    """All targets of the sources, and their decoys if those are the same."""

    library: Library
    rows: tuple[Ints, ...]  # for each source: the row here of each of its own; -1 if left out
    obstacle: str = ""  # why the decoys are not shared

    @classmethod
    def of(cls, sources: Sequence[Source]) -> "CommonLibrary":
        first = sources[0].library
        if unscored := [source.name for source in sources if not source.recipe]:
            obstacle = (
                f"'{unscored[0]}' is a finished list, without the unfiltered scores of a search"
            )
        elif not all(_equal(_targets(first), _targets(s.library)) for s in sources[1:]):
            obstacle = "the searches used different libraries"
        elif not all(_equal(first, source.library) for source in sources[1:]):
            obstacle = "the searches used different decoys"
        elif not first.precursors["decoy"].any():
            obstacle = "the searches had no decoys"
        else:
            return cls(first, (np.arange(len(first)),) * len(sources))
        return cls(*_all_targets(sources), obstacle)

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
        return replace(result, peaks=peaks)


def _targets(library: Library) -> Library:
    return library.take(~library.precursors["decoy"].to_numpy())


def _equal(one: Library, other: Library) -> bool:
    columns = ["modified_sequence", "charge", "decoy"]
    return (
        one.precursors[columns].equals(other.precursors[columns])
        and np.array_equal(one.offsets, other.offsets)
        and np.array_equal(one.fragments.mz, other.fragments.mz)
    )


def _all_targets(sources: Sequence[Source]) -> tuple[Library, tuple[Ints, ...]]:
    """The largest library describes a precursor. Fragments stay only if the libraries agree."""
    parts = [_targets(source.library) for source in sources]
    order = sorted(range(len(parts)), key=lambda i: (not sources[i].recipe, -len(parts[i])))
    leader = parts[order[0]]
    _check_overlap(sources, parts)
    every = Library.concat([leader, *(_renamed(parts[i], leader) for i in order[1:])])
    library = every.take(~every.ids.duplicated().to_numpy())
    if not all(_equal(leader, part) for part in parts if len(part.fragments)):
        nothing = offsets_of(np.zeros(len(library), int))
        library = replace(library, offsets=nothing, fragments=library.fragments.take(nothing[:0]))
    index = pd.Index(library.ids)
    return library, tuple(
        np.where(s.library.precursors["decoy"], -1, index.get_indexer(s.library.ids))
        for s in sources
    )


def _check_overlap(sources: Sequence[Source], targets: Sequence[Library]) -> None:
    ids = [pd.Index(library.ids).unique() for library in targets]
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


def _renamed(library: Library, leader: Library) -> Library:
    """Rename the library's proteins as `leader` spells them, matching them by shared precursors."""
    table = library.precursors
    theirs = leader.precursors["protein_ids"].set_axis(leader.ids)
    theirs = library.ids.map(theirs[~theirs.index.duplicated()]).astype("str")
    pairs = pd.DataFrame({"own": table["protein_ids"], "theirs": theirs}).dropna()
    known = set(leader.precursors["protein_ids"].drop_duplicates().str.split(";").explode())
    single = ~(pairs["own"] + pairs["theirs"]).str.contains(";") & (pairs != "").all(axis=1)
    pairs = pairs[single & ~pairs["own"].isin(known)].value_counts().reset_index()
    if pairs.empty:
        return library
    names = pairs.drop_duplicates("own").set_index("own")["theirs"].to_dict()

    def respelt(ids: str) -> str:
        return ";".join(names.get(name, name) for name in ids.split(";"))

    changed = {name: table[name].map(respelt) for name in ("protein_ids", "protein_group")}
    return replace(library, precursors=table.assign(**changed))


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
