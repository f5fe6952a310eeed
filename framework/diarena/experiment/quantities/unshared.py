"""Quantities of a form from the ions that its co-eluting rivals lack.

Label channels, site isomers and deamidated forms of a peptide have many fragments in common, and
such a fragment measures their sum. A form gives up every ion of a rival that is identified within
its peak in any run. It does so in all runs, so that its quantities stay comparable.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyarrow as pa

from diarena.chemistry.peptides import Peptides
from diarena.chemistry.shared_ions import DISTINCT_MZ, shared_ions
from diarena.data.arrays import Bools, Ints, gather_ragged
from diarena.data.library import Library
from diarena.data.quantities import Measurements
from diarena.errors import InputError
from diarena.experiment.peptidoforms import form_q_values
from diarena.statistics import CONFIDENT

PEAK_COLUMNS = ("rt", "rt_start", "rt_stop")
_SAME_WINDOW = 12.5  # Th: half of a wide isolation window. Forms further apart seldom share one
_SAME_ISOTOPES = 2.5  # Da: MS1 areas reach to the third isotope


class UnsharedIons:
    """Give it every run's peaks with `add`; then `of` hides the shared ions."""

    def __init__(self, library: Library) -> None:
        self._library = library
        self._fragments = np.zeros(len(library.fragments) + 1, bool)  # the last stands for none
        self._ms1 = np.zeros(len(library), bool)

    def add(self, peaks: pa.Table) -> None:
        own, rival = self._coeluting(peaks)
        if not len(own):
            return
        table = self._library.precursors
        mz, charge = table["mz"].to_numpy(), table["charge"].to_numpy()
        self._ms1[own[np.abs(mz[own] - mz[rival]) * charge[own] < _SAME_ISOTOPES]] = True
        offsets, places = gather_ragged(self._library.offsets, own)
        pair = np.repeat(np.arange(len(own)), np.diff(offsets))
        shared = self._listed_by(rival[pair], places)
        # An imported report may name modifications whose masses are unknown.
        with suppress(InputError):
            texts = table["modified_sequence"].iloc[np.r_[own, rival]]
            peptides = Peptides.parse(texts, self._library.modifications)
            ions = self._library.fragments.take(places)
            shared |= shared_ions(
                peptides, pair, len(own) + pair, ions.series, ions.number, ions.charge
            )
        self._fragments[places[shared]] = True

    def of(self, measured: Measurements, places: Ints) -> Measurements:
        """With NaN for shared ions, whose `places` are in the library.

        A form without any measured fragment of its own keeps them all.
        """
        areas, hidden = measured.fragment_corrected, self._fragments[places]
        hidden &= (~hidden & ~np.isnan(areas)).any(axis=1, keepdims=True)
        own = np.where(hidden, np.nan, areas)
        total = np.nansum(areas, axis=1)
        share = np.divide(np.nansum(own, axis=1), total, out=np.ones_like(total), where=total > 0)
        return replace(
            measured,
            quantity=measured.quantity * share,
            fragment_corrected=own,
            fragment_quality=np.where(hidden, np.nan, measured.fragment_quality),
            ms1_area=np.where(self._ms1[measured.precursor], np.nan, measured.ms1_area),
        )

    def _coeluting(self, peaks: pa.Table) -> tuple[Ints, Ints]:
        """Library rows of forms, and of an identified rival whose borders overlap theirs."""
        rows = peaks["precursor"].to_numpy()
        columns = ["sequence", "charge", "decoy", "modified_sequence", "mz", "elution_group"]
        forms = self._library.precursors[columns].iloc[rows].reset_index(drop=True)
        forms = forms.assign(
            row=rows,
            found=~(form_q_values(peaks) > CONFIDENT),
            start=np.fmin(peaks["rt_start"].to_numpy(), peaks["rt"].to_numpy()),
            stop=np.fmax(peaks["rt_stop"].to_numpy(), peaks["rt"].to_numpy()),
        )
        forms = forms[forms.duplicated(columns[:3], keep=False)]
        pairs = forms.merge(forms[forms["found"]], on=columns[:3], suffixes=("", "_rival"))
        # Label channels in separate windows still need the same ions, or their ratio is off.
        group = pairs["elution_group"]
        channels = (group != "") & (group == pairs["elution_group_rival"])
        pairs = pairs[
            (pairs["modified_sequence"] != pairs["modified_sequence_rival"])
            & (channels | ((pairs["mz"] - pairs["mz_rival"]).abs() < _SAME_WINDOW))
            & (pairs["start"] <= pairs["stop_rival"])
            & (pairs["start_rival"] <= pairs["stop"])
        ]
        return pairs["row"].to_numpy(), pairs["row_rival"].to_numpy()

    def _listed_by(self, rival: Ints, places: Ints) -> Bools:
        """Whether each rival lists the m/z at each place. This needs no annotation."""
        mz = self._library.fragments.mz
        offsets, theirs = gather_ragged(self._library.offsets, rival)
        ion = np.repeat(np.arange(len(places)), np.diff(offsets))
        close = np.abs(mz[theirs] - mz[places][ion]) < DISTINCT_MZ
        return np.bincount(ion[close], minlength=len(places)) > 0
