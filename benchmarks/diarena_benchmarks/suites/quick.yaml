format_version: 1
title: A quick comparison
description: Both engines, and DIA-NN's stages with PyProphet's classifier, on small simulated runs.
timed_seeds: 1
datasets:
  simulated:
    simulate: {precursors: 1500, entrapment: 1, minutes: 3, windows: 6, noise: 100}
    seeds: 5
methods:
  diann: {recipe: diann}
  diana: {recipe: diana}
  mixed: {recipe: diann, set: {classification: pyprophet}}
