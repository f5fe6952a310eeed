"""Peak translation: charge states and label variants of a peptide elute together.

A group holds its members' decoys too, which lead and follow as targets do. DIA-NN leaves them out.
"""

import numpy as np

from diarena.data.calibration import Calibration
from diarena.pipeline.engine import Candidates, Engine
from diarena.pipeline.stages import Model
from diarena.statistics import best_per_group, decoy_q_values

_WORTH_FOLLOWING = 0.5  # the q-value of a group's best member


def translated(
    engine: Engine, chosen: Candidates, calibration: Calibration, model: Model
) -> Candidates:
    """Members without a peak near that of their group's best are searched again around it."""
    space = engine.space
    group = space.elution_group
    rt = np.full(len(space), np.inf)
    rt[chosen.row] = engine.batch(chosen.row, calibration).rt_at(chosen.apex)
    q_value = decoy_q_values(chosen.score, space.decoy[chosen.row], engine.decoy_ratio(engine.rows))
    good = np.flatnonzero(q_value <= _WORTH_FOLLOWING)
    good = good[np.argsort(group[chosen.row[good]], kind="stable")]
    leaders = chosen.row[good[best_per_group(group[chosen.row[good]], chosen.score[good])]]
    group_rt = np.full(group.max() + 1, np.nan)
    group_rt[group[leaders]] = rt[leaders]

    follows = ~np.isin(space.pair, space.pair[leaders])
    astray = engine.rows[
        (follows & (np.abs(rt - group_rt[group]) > calibration.peak_width))[engine.rows]
    ]
    found = engine.candidates(
        astray, calibration, "translating", model, around=group_rt[group[astray]]
    )
    return engine.in_mz_order(
        Candidates.concat([chosen.take(~np.isin(chosen.row, found.row)), found])
    )
