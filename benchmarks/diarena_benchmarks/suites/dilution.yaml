format_version: 1
title: The dilution series of the DIANA paper
description: >-
  342 peptides in ten two-fold steps, in triplicate, with and without a background; DIANA's three
  quantities beside DIA-NN's, as in Fig. 3 of that paper.
timed: false
datasets:
  water: {preset: dilution-series, simulate: {interference: 0, loading_sd: 0.05, minutes: 3}}
  background: {preset: dilution-series, simulate: {loading_sd: 0.05, minutes: 3}}
methods:
  diana:
    recipe: diana
    grid: {quantification.measure: [corrected, raw, isotope]}
    calibration: fixed
  diann: {recipe: diann}
