"""Claims about forms and modification sites, judged by the truth of a simulation."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from diarena.api import Measure, Metric, Outcome

from .counting import passing, share

CONFIDENCE = "PTM.Site.Confidence"
PEPTIDE_PRESENT = "Peptide.Present"
_FORM_Q_VALUE, _OCCUPANCY = "Peptidoform.Q.Value", "Site.Occupancy.Probabilities"
_CUTS = {"75": 0.75, "99": 0.99}  # the field's class I, and a strict one
_BINS = (0, 0.5, 0.75, 0.9, 0.99, np.inf)


class Localisation(Metric):
    """The false localisation rate (FLR) beside the claimed one, and the true FDP of forms."""

    compared = ("sites_75", "sites_99")

    def measure(self, outcome: Outcome) -> Iterator[Measure]:
        if (sites := _localised(outcome.calls)).empty:
            return
        for name, cut in _CUTS.items():
            called = sites[sites[CONFIDENCE] >= cut]
            yield Measure(f"sites_{name}", len(called))
            if len(called):
                yield Measure(f"flr_{name}", *share(called, ~called["Right"]))
                yield Measure(f"flr_claimed_{name}", float(1 - called[CONFIDENCE].mean()))
        if _FORM_Q_VALUE in outcome.calls:
            forms = passing(outcome.calls, column=_FORM_Q_VALUE)
            yield Measure("forms", len(forms))
            yield Measure("fdp_true_forms", *share(forms, ~forms["Right"]))

    def tables(self, outcome: Outcome) -> dict[str, pd.DataFrame]:
        if (sites := _localised(outcome.calls)).empty:
            return {}
        rows = pd.DataFrame(
            {
                "confidence_from": np.take(_BINS, np.digitize(sites[CONFIDENCE], _BINS) - 1),
                "sites": 1,
                "false_claimed": 1 - sites[CONFIDENCE],
                "false_true": ~sites["Right"],
            }
        )
        return {"localisation": rows.groupby("confidence_from", as_index=False).sum()}


def _localised(calls: pd.DataFrame) -> pd.DataFrame:
    """The calls whose sites were a matter of choice.

    An absent peptide is an error of the q-value, and one with no free site cannot be wrong.
    """
    if not {CONFIDENCE, PEPTIDE_PRESENT} <= {*calls}:
        return calls.iloc[:0]
    sites = passing(calls[calls[PEPTIDE_PRESENT] & calls[CONFIDENCE].notna()])
    if _OCCUPANCY not in sites:
        return sites
    return sites[sites[_OCCUPANCY].astype("str").str.contains(r"[A-Z]\{", na=True)]
