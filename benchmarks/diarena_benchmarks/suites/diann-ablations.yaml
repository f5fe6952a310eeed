format_version: 1
title: The ablations of the DIA-NN paper
description: What the networks, the removal of conflicts and the decoy method each contribute.
timed: false
datasets:
  simulated: {simulate: {entrapment: 1}, seeds: 5}
methods:
  networks: {recipe: diann, grid: {classification.networks: [12, 0]}, calibration: fixed}
  removal: {recipe: diann, grid: {conflicts: [diann, none]}, calibration: fixed}
  decoys: {recipe: diann, grid: {decoys.method: [mutation, pseudo-reverse]}, calibration: fixed}
