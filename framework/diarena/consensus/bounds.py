"""Q-values of proteins and across runs, where there are no shared decoys to count them on.

The argument is that of the union: of k lists, each cut at 1/k of an FDR, the union keeps that FDR.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from diarena.consensus.protein_names import respellings, respelt
from diarena.consensus.sources import Source
from diarena.data.arrays import Floats, Ints
from diarena.data.library import Library

# column: (what it is about, whether it differs between runs)
_LEVELS = {
    "Global.Q.Value": ("Precursor.Id", False),
    "Global.PG.Q.Value": ("Protein.Group", False),
    "PG.Q.Value": ("Protein.Group", True),
    "Protein.Q.Value": ("Protein.Ids", True),
    "GG.Q.Value": ("Genes", True),
}


class UnionBounds:
    def __init__(
        self, sources: Sequence[Source], runs: Mapping[str, Sequence[str]], library: Library
    ) -> None:
        """`runs` gives each run's name in every source."""
        table = library.precursors
        self._subjects = {
            "Precursor.Id": library.ids,
            "Protein.Group": table["protein_group"],
            "Protein.Ids": table["protein_ids"],
            "Genes": table["genes"],
        }
        parts: dict[str, list[pd.Series]] = {}
        for place, source in enumerate(sources):
            report = source.report()
            if report.empty:
                continue
            run = report["Run"].map({own[place]: run for run, own in runs.items()})
            report = report.assign(Run=run)[run.notna() & (report["Decoy"] == 0)]
            names = respellings(library, source.library)
            for subject in ("Protein.Group", "Protein.Ids"):
                report[subject] = respelt(report[subject], names)
            for name, (subject, by_run) in _LEVELS.items():
                if name in report and subject in report:
                    named = report[report[subject] != ""]
                    keys = ["Run", subject] if by_run else [subject]
                    parts.setdefault(name, []).append(named.groupby(keys)[name].min())
        self._lowest = {
            name: pd.concat(own).groupby(level=own[0].index.names).min()
            for name, own in parts.items()
        }

    def of_run(self, run: str, precursor: Ints, lists: int) -> dict[str, Floats]:
        """Each column's lowest q-value in any source, times the number of `lists`.

        It is NaN for a protein group that no source has with exactly these proteins.
        """
        columns = {}
        for name, lowest in self._lowest.items():
            subject, by_run = _LEVELS[name]
            if by_run:
                lowest = lowest[lowest.index.get_level_values("Run") == run].droplevel("Run")
            own = lowest.reindex(self._subjects[subject].array[precursor]).to_numpy(float)
            columns[name] = np.minimum(lists * own, 1.0)
        return columns
