format_version: 1
title: True error rates
description: Precursors and proteins on rich samples, sparse ones and blanks, over ten seeds.
timed: false
datasets:
  rich:
    simulate: {precursors: 2500, entrapment: 1, minutes: 4, windows: 8, noise: 100}
    seeds: 10
  sparse:
    simulate: {precursors: 5000, absent: 0.85, interference: 0.5, peptides_per_protein: 3, minutes: 3, windows: 8, noise: 100}
    seeds: 10
  blank:
    simulate: {precursors: 1500, absent: 1, minutes: 3, windows: 6, noise: 100}
    seeds: 10
methods:
  hybrid: {recipe: hybrid}
  diann: {recipe: diann}
