# Fig. 1B of the DIA-NN paper, on the HeLa runs of Bruderer et al. 2017 (ProteomeXchange PXD005573).
# Copy this file into a folder, and bring these files there:
#
#   hela-0.5h.mzML, hela-1h.mzML,   One Q Exactive HF run of each gradient from PXD005573, converted
#   hela-2h.mzML, hela-4h.mzML      to centroided mzML.
#   human-library.tsv               The human and the maize library of that study, exported as
#   maize-library.tsv               tables, with RTs on one scale.
#   human.fasta                     The human proteome, UniProt UP000005640.
#   contaminants.fasta              Common contaminants.
#
# The harness removes the maize peptides that a human protein or a contaminant has too, and keeps six
# fragments for both species.
format_version: 1
title: HeLa with maize entrapments
datasets:
  4h: &hela
    runs: hela-4h.mzML
    library: human-library.tsv
    entrapment: maize-library.tsv
    fasta: human.fasta
    contaminants: contaminants.fasta
  2h: {<<: *hela, runs: hela-2h.mzML}
  1h: {<<: *hela, runs: hela-1h.mzML}
  0.5h: {<<: *hela, runs: hela-0.5h.mzML, reference: 4h}
methods:
  diann: {recipe: diann}
  diana: {recipe: diana}
