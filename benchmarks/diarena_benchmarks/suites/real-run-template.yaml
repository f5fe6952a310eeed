# Known peptides in your own run. Copy this file into a folder, and bring these files there:
#
#   run.mzML        A DIA run.
#   own.tsv         A library of its sample, by which its mass error and RT scale are measured.
#   foreign.tsv     A measured library of a species that the sample lacks.
#
# For a run of an hour, raise `precursors` tenfold.
format_version: 1
title: Known peptides in a real run
timed: false
datasets:
  mixed amounts:
    simulate: &run
      into: run.mzML
      into_library: own.tsv
      library: foreign.tsv
      mz_high: 1000
      loading_sd: 0
      precursors: 1500
      absent: 0.75
      entrapment: 1
    seeds: 4
  dilution:
    preset: dilution-series
    simulate: {<<: *run, precursors: 342, absent: 0, replicates: 1}
methods:
  hybrid: {recipe: hybrid}
  diann: {recipe: diann}
  diana: {recipe: diana}
