format_version: 1
title: Diarena's recipes against real engines
description: >-
  Lifelike simulated runs, searched with one library by each recipe and by each engine that is
  installed. OpenSWATH does not choose its own windows, so they are set to suit these runs.
timed_seeds: 1
datasets:
  lifelike:
    simulate: {lifelike: true, precursors: 1500, entrapment: 1, minutes: 5, windows: 8, fwhm_s: 6}
    seeds: 3
methods:
  hybrid: {recipe: hybrid}
  diann: {recipe: diann}
  diana: {recipe: diana}
  DIA-NN: {program: diann}
  OpenSWATH:
    program: openswath
    set:
      workflow:
        rt_extraction_window: 50
        mz_extraction_window: 30
        mz_extraction_window_ms1: 30
        "Scoring:TransitionGroupPicker:PeakPickerMRM:sgolay_frame_length": 7
  AlphaDIA: {program: alphadia}
