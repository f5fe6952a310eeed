format_version: 1
title: DIANA's settings for the RT map
description: >-
  The q-value up to which a peak is an anchor, and the standard deviations beyond which an anchor is
  dropped, over dilutions, as in Suppl. Fig. 2 and 3 of the DIANA paper. The anchors here are the
  run's own hits, not added RT peptides.
timed: false
datasets:
  water:
    preset: dilution-series
    simulate: &series
      conditions: {d4: {HUMAN: 16}, d16: {HUMAN: 4}, d64: {HUMAN: 1}}
      replicates: 1
      minutes: 3
      interference: 0
  background:
    preset: dilution-series
    simulate: {<<: *series, interference: 15}
methods:
  diana:
    recipe: diana
    grid:
      calibration.anchor_q_value: [0.1, 0.01, 0.02, 0.05, 0.2]
      calibration.outlier_sd: [3, 1, 2, 4, 5]
