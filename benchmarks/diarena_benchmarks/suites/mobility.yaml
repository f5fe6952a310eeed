format_version: 1
title: What ion mobility gains
description: >-
  Crowded diaPASEF runs with the mass error of a TOF, searched with their mobility and with it summed
  away.
timed: false
datasets:
  diaPASEF:
    simulate:
      mobility: true
      precursors: 1500
      entrapment: 1
      interference: 8
      noise: 1000
      ppm_scatter: 8
      minutes: 2
      windows: 6
    seeds: 3
methods:
  hybrid: {recipe: hybrid, grid: {extraction.mobility: [false, true]}}
  diann: {recipe: diann, grid: {extraction.mobility: [false, true]}}
