format_version: 1
title: DIANA's extraction windows
description: The five sizes and two shapes of the DIANA paper, against its choice of 20 ppm, uniform.
timed: false
datasets:
  simulated: {simulate: {entrapment: 1}, seeds: 3}
methods:
  diana:
    recipe: diana
    grid:
      calibration.ms2_tolerance: [20 ppm, 5 ppm, 10 ppm, 40 ppm, 80 ppm]
      extraction.profile: [uniform, top-hat]
