format_version: 1
title: What each stage of the hybrid recipe gains
description: >-
  The hybrid recipe with one of DIA-NN's stages at a time. The calibration is hybrid's throughout,
  except where it is the stage that is swapped, and in DIA-NN's own recipe.
timed: false
datasets:
  simulated:
    simulate: {precursors: 1500, entrapment: 1, minutes: 3, windows: 6, noise: 100}
    seeds: 4
methods:
  swap:
    ablation: [hybrid, diann]
    stages: [decoys, calibration, peak_detection, scoring, classification, conflicts]
