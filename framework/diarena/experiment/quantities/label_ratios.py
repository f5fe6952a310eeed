"""Label.Ratio: a precursor relative to its other isotopic variants, by unshared fragments."""

import numpy as np
import pandas as pd
import pyarrow as pa

from diarena.chemistry.shared_ions import DISTINCT_MZ
from diarena.data.arrays import Floats, gather_ragged
from diarena.data.library import Library
from diarena.experiment.peptidoforms import form_q_values
from diarena.experiment.quantities.precursors import fragment_matrix, fragment_places
from diarena.statistics import CONFIDENT

LABEL_COLUMNS = ("score", "rt", "rt_start", "rt_stop")
_FRAGMENTS = 3


class LabelRatios:
    """A family is the targets of one elution group and charge."""

    def __init__(self, library: Library) -> None:
        self._library = library
        table = library.precursors
        named = table[["elution_group", "charge"]][~table["decoy"] & (table["elution_group"] != "")]
        variants = named[named.duplicated(keep=False)]
        self.any = len(variants) > 0 and len(library.fragments) > 0
        if not self.any:
            return
        rows = variants.index.to_numpy()
        self._family = np.full(len(library), -1)
        self._family[rows] = variants.groupby(["elution_group", "charge"]).ngroup()
        offsets, places = gather_ragged(library.offsets, rows)
        ions = pd.DataFrame(library.fragments.take(places).arrays(), index=places)
        ions["family"] = np.repeat(self._family[rows], np.diff(offsets))
        ions["loss"] = ions["loss"].round(1)
        ions["ion"] = ions.groupby(["family", "series", "number", "charge", "loss"]).ngroup()
        ions = ions.sort_values(["family", "mz"])
        close = (ions["mz"].diff() < DISTINCT_MZ) & (ions["family"].diff() == 0)
        shared = close | close.shift(-1, fill_value=False)
        ions = ions[(ions["series"] > 0) & ~shared.groupby(ions["ion"]).transform("any")]
        self._ion = np.full(len(library.fragments) + 1, -1)  # equal for a family's counterparts
        self._ion[ions.index] = ions["ion"]

    def of_run(self, peaks: pa.Table) -> Floats:
        """The ratio for each of a run's peaks.

        A variant counts if it is identified, and elutes within the borders of the best-scoring one.
        Otherwise its areas would be noise.
        """
        ratio = np.full(len(peaks), np.nan, np.float32)
        if not self.any:
            return ratio
        members = peaks.select(["precursor", *LABEL_COLUMNS]).to_pandas()
        members["family"] = self._family[members["precursor"]]
        found = ~(form_q_values(peaks) > CONFIDENT)
        members = members[found & (members["family"] >= 0)].sort_values(
            "score", ascending=False, kind="stable"
        )
        best = members.groupby("family")[["rt_start", "rt_stop"]].transform("first")
        members = members[members["rt"].between(best["rt_start"], best["rt_stop"])]
        members["variants"] = members.groupby("family")["rt"].transform("size")
        members = members[members["variants"] > 1]

        rows = members.index.to_numpy()
        quantity = fragment_matrix(peaks["fragment_corrected"].take(rows))
        quality = fragment_matrix(peaks["fragment_quality"].take(rows))
        places = fragment_places(self._library, members["precursor"].to_numpy(), quantity.shape[1])
        ion = self._ion[places]
        usable = (ion >= 0) & (quantity > 0)
        ions = members[["family", "variants"]].iloc[np.nonzero(usable)[0]].reset_index(names="row")
        ions = ions.assign(ion=ion[usable], quantity=quantity[usable], quality=quality[usable])
        ions = ions[ions.groupby("ion")["row"].transform("size") == ions["variants"]]
        ions["worst"] = ions.groupby("ion")["quality"].transform("min")
        cleanest = (
            ions.sort_values(["worst", "ion"], ascending=False).groupby("row").head(_FRAGMENTS)
        )
        own = cleanest.groupby("row").agg(family=("family", "first"), sum=("quantity", "sum"))
        sums = own["sum"].astype(np.float64)
        ratio[own.index] = sums / (sums.groupby(own["family"]).transform("sum") - sums)
        return ratio
