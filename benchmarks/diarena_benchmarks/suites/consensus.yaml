format_version: 1
title: Combining DIA-NN and DIANA
description: >-
  Each engine, the naive union of their 1% lists, and each combiner; with the count and the FDR of
  each class of calls, as in Fig. 4 and 5 of the DIANA paper.
timed: false
datasets:
  simulated:
    simulate: {precursors: 1500, entrapment: 1, minutes: 3, windows: 6, noise: 100}
    seeds: 10
methods:
  diann: {recipe: diann}
  diana: {recipe: diana}
  naive union: {union: [diann, diana]}
  joint: {recipe: consensus, set: {combiner: joint}}
  budget: {recipe: consensus, set: {combiner: budget}}
  union: {recipe: consensus, set: {combiner: union}}
  intersection: {recipe: consensus, set: {combiner: intersection}}
