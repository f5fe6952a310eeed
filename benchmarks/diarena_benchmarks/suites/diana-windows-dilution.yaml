format_version: 1
title: DIANA's extraction windows over dilutions
description: >-
  342 peptides at 1:2 to 1:64 in a background, on an instrument with the mass error of a TOF. Five
  sizes and two shapes of window, as in Suppl. Fig. 1 and 4 of the DIANA paper.
timed: false
datasets:
  background:
    preset: dilution-series
    simulate:
      conditions:
        d2: {HUMAN: 32}
        d4: {HUMAN: 16}
        d8: {HUMAN: 8}
        d16: {HUMAN: 4}
        d32: {HUMAN: 2}
        d64: {HUMAN: 1}
      replicates: 1
      loading_sd: 0.05
      ppm_scatter: 10
      minutes: 3
methods:
  diana:
    recipe: diana
    grid:
      calibration.ms2_tolerance: [20 ppm, 5 ppm, 10 ppm, 40 ppm, 80 ppm]
      extraction.profile: [uniform, top-hat]
