format_version: 1
title: Three species at the ratios of the DIA-NN paper
description: >-
  A lifelike mixture as LFQbench's HYE110, in Fig. 2 of that paper: human, yeast and E. coli at A / B
  of 1, 10 and 1/10, in triplicate, with variable windows.
timed: false
datasets:
  mixture:
    preset: three-species
    simulate:
      lifelike: true
      conditions: {A: {YEAST: 1, ECOLI: 0.1}, B: {YEAST: 0.1, ECOLI: 1}}
      signal: 400
      scheme: variable
      minutes: 3
methods:
  hybrid: {recipe: hybrid}
  diann: {recipe: diann}
  diana: {recipe: diana}
