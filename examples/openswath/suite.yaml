format_version: 1
title: What OpenSWATH-style scores add to DIANA
timed: false
datasets:
  simulated:
    simulate: {precursors: 1500, entrapment: 1, minutes: 3, windows: 6, noise: 100}
    seeds: 4
methods:
  diana: {recipe: diana}
  diana+openswath: {recipe: diana, set: {scoring: [diana, openswath_scores]}}
  diann: {recipe: diann}
