format_version: 1
title: A mixture of three species
description: >-
  Human, yeast and E. coli at A / B of 1, 2 and 1/4, in triplicate, as in LFQbench and Fig. 2 of the
  DIA-NN paper; with the error rates of proteins and of the whole experiment.
timed: false
datasets:
  mixture: {preset: three-species, simulate: {entrapment: 1}}
methods:
  diann: {recipe: diann}
  diann, second pass: {recipe: diann, second_pass: true}
  diana: {recipe: diana}
