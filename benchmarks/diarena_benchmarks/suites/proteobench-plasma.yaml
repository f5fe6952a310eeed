format_version: 1
title: "ProteoBench: human plasma, timsTOF"
description: >-
  Mixtures of species in two known ratios, searched without a library.
datasets:
  plasma:
    runs: https://proteobench.cubimed.rub.de/raws/DIA-plasma/all_data_LFQ_Quant_DIA_Plasma.tar.gz#member=*.d
    fasta: https://proteobench.cubimed.rub.de/fasta/ProteoBenchFASTA_MixedSpecies_HYE.zip#member=*.fasta
    conditions:
      A:
        amounts: {_HUMAN: 1, _YEAST: 1, _ECOLI: 2}
        runs:
          - A9_G_DIA_nLC_tTOF_R1
          - A9_G_DIA_nLC_tTOF_R2
          - A9_G_DIA_nLC_tTOF_R3
          - A9_G_DIA_nLC_tTOF_R4
          - A9_G_DIA_nLC_tTOF_R5
          - A9_G_DIA_nLC_tTOF_R6
      B:
        amounts: {_HUMAN: 1, _YEAST: 3, _ECOLI: 1}
        runs:
          - B9_G_DIA_nLC_tTOF_R1
          - B9_G_DIA_nLC_tTOF_R2
          - B9_G_DIA_nLC_tTOF_R3
          - B9_G_DIA_nLC_tTOF_R4
          - B9_G_DIA_nLC_tTOF_R5
          - B9_G_DIA_nLC_tTOF_R6
methods:
  hybrid: {recipe: hybrid}
  diann: {recipe: diann}
