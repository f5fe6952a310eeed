format_version: 1
title: A short against a long gradient
description: >-
  One sample on two gradients. Quantities from the short one are set against those from the long
  one, as in Fig. 1C of the DIA-NN paper.
timed: false
datasets:
  short: {simulate: {minutes: 2, fwhm_s: 4, entrapment: 1}, reference: long}
  long: {simulate: {minutes: 16, fwhm_s: 8, entrapment: 1}}
methods:
  diann: {recipe: diann}
  diana: {recipe: diana}
