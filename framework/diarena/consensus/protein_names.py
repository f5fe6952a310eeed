"""One spelling of each protein, whichever program found its precursors."""

from dataclasses import replace

import pandas as pd

from diarena.data.library import Library

_UNIPROT = r"^(?:sp|tr)\|([^|]+)\|([^|\s]+)$"  # accession and name
_DESCRIBING = ["protein_names", "genes"]


def respellings(leader: Library, library: Library) -> dict[str, str]:
    """What `leader` calls the library's proteins, where that differs."""
    theirs = leader.precursors["protein_ids"].set_axis(leader.ids)
    known = _proteins(theirs)
    own = _proteins(library.precursors["protein_ids"])
    own = own[~own.isin(known)]
    # A protein that `leader` lacks can only be matched by its form.
    accession = own.str.extract(_UNIPROT)[0].set_axis(own).dropna()
    names = {} if known.str.match(_UNIPROT).any() else accession.to_dict()
    theirs = library.ids.map(theirs[~theirs.index.duplicated()]).astype("str")
    pairs = pd.DataFrame({"own": library.precursors["protein_ids"], "theirs": theirs}).dropna()
    single = ~(pairs["own"] + pairs["theirs"]).str.contains(";") & (pairs != "").all(axis=1)
    pairs = pairs[single & pairs["own"].isin(own)].value_counts().reset_index()
    return names | pairs.drop_duplicates("own").set_index("own")["theirs"].to_dict()


def respelt(lists: pd.Series, names: dict[str, str]) -> pd.Series:
    if not names:
        return lists
    new = {ids: ";".join(names.get(n, n) for n in ids.split(";")) for ids in lists.unique()}
    return lists.map(new).astype("str")


def with_proteins_of(leader: Library, library: Library) -> Library:
    """The library with its proteins spelt, named and given their genes as in `leader`."""
    table, names = library.precursors, respellings(leader, library)
    entry_name = table["protein_ids"].str.extract(_UNIPROT)[1].fillna("")
    table = table.assign(
        protein_names=table["protein_names"].mask(table["protein_names"] == "", entry_name),
        **{name: respelt(table[name], names) for name in ("protein_ids", "protein_group")},
    )
    described = leader.precursors.drop_duplicates("protein_group").set_index("protein_group")
    for name in _DESCRIBING:
        theirs = table["protein_group"].map(described[name]).fillna("").astype("str")
        table[name] = theirs.mask(theirs == "", table[name])
    return replace(library, precursors=table)


def _proteins(lists: pd.Series) -> pd.Series:
    return lists.drop_duplicates().str.split(";").explode().astype("str").drop_duplicates()
