"""The columns of peptidoforms in a consensus, from whichever engine compared the forms."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from diarena.consensus.findings import Findings
from diarena.consensus.sources import Source
from diarena.data.arrays import Bools, Ints, offsets_of
from diarena.data.library import Library
from diarena.experiment.peptidoforms import FORM_COLUMNS, stored_form_columns
from diarena.run.search_space import SearchSpace

_VARIABLE = r"\((?!UniMod:4\))"


def may_have_rivals(sources: Sequence[Source], rows: Sequence[Ints], library: Library) -> Bools:
    """For each row of `library`, whose `rows` are those of each source's own."""
    for source, own in zip(sources, rows, strict=True):
        if any(map(stored_form_columns, source.runs.values())):
            sequences = library.precursors["modified_sequence"].astype(object)
            rivalled = sequences.str.contains(_VARIABLE).to_numpy(bool, copy=True)
            rivalled[own[own >= 0]] = SearchSpace(source.library, 0).may_have_rivals[own >= 0]
            return rivalled
    return np.zeros(len(library), bool)


def form_columns(findings: Findings, backers: Bools, rivalled: Bools) -> dict[str, Any]:
    """Those of the first engine that compared the forms at the peak that stands.

    Where none did, a target that may have a rival is not sure of its form.
    """
    engines = [e for e, r in enumerate(findings.results) if FORM_COLUMNS[0] in r.peaks.column_names]
    if not engines:
        return {}
    tables = [findings.results[e].peaks.select(FORM_COLUMNS) for e in engines]
    row, backs = findings.row[:, engines], backers[:, engines]
    first, judged = backs.argmax(axis=1), backs.any(axis=1)
    place = offsets_of(np.array([*map(len, tables)]))[first] + row[np.arange(len(row)), first]
    table = pa.concat_tables(tables).take(pa.array(place, mask=~judged))
    # An engine that has another peak of the precursor knows whether it has a rival.
    known = ~np.isnan(findings.column("form_q_value")[:, engines]).all(axis=1)
    doubtful = ~judged & ~findings.decoy & np.where((row >= 0).any(axis=1), known, rivalled)
    columns = {name: table[name] for name in FORM_COLUMNS}
    columns["site_confidence"] = table["site_confidence"].to_numpy()
    for name in ("form_pep", "form_q_value"):
        columns[name] = np.where(doubtful, 1.0, table[name].to_numpy())
    return columns
