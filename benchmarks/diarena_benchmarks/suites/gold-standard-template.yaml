# The gold standard of the DIANA paper: labelled peptides in ten two-fold steps, in triplicate
# (Röst et al. 2014, PeptideAtlas PASS00289). Copy this file into a folder, and bring these there:
#
#   1-1_a.mzXML to 1-512_c.mzXML   The 30 runs of one background, named by dilution and replicate.
#   assays.tsv                     The assay library, with _SPIKE added to its proteins' names.
format_version: 1
title: The SWATH-MS gold standard
datasets:
  dilutions:
    runs: "1-*.mzXML"
    library: assays.tsv
    conditions:
      "1:1": {runs: [1-1_a, 1-1_b, 1-1_c], amounts: {_SPIKE: 512}}
      "1:2": {runs: [1-2_a, 1-2_b, 1-2_c], amounts: {_SPIKE: 256}}
      "1:4": {runs: [1-4_a, 1-4_b, 1-4_c], amounts: {_SPIKE: 128}}
      "1:8": {runs: [1-8_a, 1-8_b, 1-8_c], amounts: {_SPIKE: 64}}
      "1:16": {runs: [1-16_a, 1-16_b, 1-16_c], amounts: {_SPIKE: 32}}
      "1:32": {runs: [1-32_a, 1-32_b, 1-32_c], amounts: {_SPIKE: 16}}
      "1:64": {runs: [1-64_a, 1-64_b, 1-64_c], amounts: {_SPIKE: 8}}
      "1:128": {runs: [1-128_a, 1-128_b, 1-128_c], amounts: {_SPIKE: 4}}
      "1:256": {runs: [1-256_a, 1-256_b, 1-256_c], amounts: {_SPIKE: 2}}
      "1:512": {runs: [1-512_a, 1-512_b, 1-512_c], amounts: {_SPIKE: 1}}
methods:
  diana:
    recipe: diana
    grid:
      calibration.ms2_tolerance: [20 ppm, 5 ppm, 10 ppm, 40 ppm, 80 ppm]
      extraction.profile: [uniform, top-hat]
  diann: {recipe: diann}
  hybrid: {recipe: hybrid}
