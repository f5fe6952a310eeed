"""Peak translation: charge states and label variants of a peptide elute together.

Decoys form groups of their own and are moved in the same way, which DIA-NN leaves out.
"""

import numpy as np
import pandas as pd

from diarena.data.calibration import Calibration
from diarena.pipeline.engine import Candidates, Engine
from diarena.pipeline.stages import Model
from diarena.statistics import best_per_group, decoy_q_values

_WORTH_FOLLOWING = 0.5  # the q-value of a group's best member


def translated(
    engine: Engine, chosen: Candidates, calibration: Calibration, model: Model
) -> Candidates:
    """Members without a peak near that of their group's best are searched again around it."""
    space, table = engine.space, engine.space.library.precursors
    named = table["elution_group"].mask(table["elution_group"] == "", table["modified_sequence"])
    group = 2 * pd.factorize(named)[0][space.library.pairs] + space.decoy

    rt = np.full(len(space), np.inf)
    rt[chosen.row] = engine.batch(chosen.row, calibration).rt_at(chosen.apex)
    q_value = decoy_q_values(chosen.score, space.decoy[chosen.row], engine.decoy_ratio(engine.rows))
    good = np.flatnonzero(q_value <= _WORTH_FOLLOWING)
    good = good[np.argsort(group[chosen.row[good]], kind="stable")]
    leaders = chosen.row[good[best_per_group(group[chosen.row[good]], chosen.score[good])]]
    group_rt = np.full(group.max() + 1, np.nan)
    group_rt[group[leaders]] = rt[leaders]

    astray = engine.rows[np.abs(rt - group_rt[group])[engine.rows] > calibration.peak_width]
    found = engine.candidates(
        astray, calibration, "translating", model, around=group_rt[group[astray]]
    )
    return engine.in_mz_order(
        Candidates.concat([chosen.take(~np.isin(chosen.row, found.row)), found])
    )
