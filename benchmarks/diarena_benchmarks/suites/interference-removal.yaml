format_version: 1
title: DIA-NN's interference removal, on and off
description: The same peaks of a crowded three-species mixture, with and without their correction.
timed: false
datasets:
  mixture: {preset: three-species, simulate: {interference: 6}}
methods:
  diann:
    recipe: diann
    grid: {quantification.strategy: [high-accuracy, high-precision]}
    calibration: fixed
