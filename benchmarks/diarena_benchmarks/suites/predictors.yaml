format_version: 1
title: Predictors of spectra and RTs
description: >-
  Library-free searches with each predictor, and without their adaptation to the run. Simulated
  peptides follow rules of their own, so only real runs can rank the shipped weights.
timed: false
datasets:
  simulated: {simulate: {precursors: 1500, minutes: 3, windows: 16}, library_free: true, seeds: 3}
methods:
  spectra: {recipe: hybrid, grid: {spectrum_prediction: [deep, diann]}}
  rt: {recipe: hybrid, grid: {rt_prediction: [deep, diann]}}
  tuning: {recipe: hybrid, grid: {search.adapt: [true, false]}}
