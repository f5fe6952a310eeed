format_version: 1
title: DIA-NN against DIANA, stage by stage
description: >-
  DIA-NN's recipe with one of DIANA's stages at a time. The calibration is DIA-NN's throughout,
  except where it is the stage that is swapped, and in DIANA's own recipe.
timed: false
datasets:
  simulated:
    simulate: {precursors: 1500, entrapment: 1, minutes: 3, windows: 6, noise: 100}
    seeds: 4
methods:
  swap:
    ablation: [diann, diana]
    # A quantifier changes no call: the suites on quantities compare those.
    stages: [decoys, calibration, extraction, peak_detection, scoring, classification, conflicts, fdr]
