format_version: 1
title: The HeLa gradients of the DIA-NN paper
description: >-
  The runs of Fig. 1B of that paper. They are searched without a library, with yeast proteins as
  entrapments. For the paper's human and maize libraries, see the suite hela-template.
datasets:
  4h: &hela
    runs: https://ftp.pride.ebi.ac.uk/pride/data/archive/2017/10/PXD005573/Fig2HeLa-4h_MHRM_R01_T0.raw
    fasta: https://proteobench.cubimed.rub.de/fasta/ProteoBenchFASTA_MixedSpecies_HY.zip#member=*.fasta
    entrapment: _YEAST
  2h:
    <<: *hela
    runs: https://ftp.pride.ebi.ac.uk/pride/data/archive/2017/10/PXD005573/Fig2HeLa-2h_MHRM_R01_T0.raw
  1h:
    <<: *hela
    runs: https://ftp.pride.ebi.ac.uk/pride/data/archive/2017/10/PXD005573/Fig2HeLa-1h_MHRM_R01_T0.raw
  0.5h:
    <<: *hela
    runs: https://ftp.pride.ebi.ac.uk/pride/data/archive/2017/10/PXD005573/Fig2HeLa-0-5h_MHRM_R01_T0.raw
    reference: 4h
methods:
  hybrid: {recipe: hybrid}
  diann: {recipe: diann}
