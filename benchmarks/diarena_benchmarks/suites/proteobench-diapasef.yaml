format_version: 1
title: "ProteoBench: timsTOF SCP, diaPASEF"
description: >-
  Mixtures of species in two known ratios, searched without a library.
datasets:
  diapasef:
    runs: https://proteobench.cubimed.rub.de/raws/diaPASEF/all_data_LFQ_Quant_DIA_diaPASEF.tar.gz#member=*.d
    fasta: https://proteobench.cubimed.rub.de/fasta/ProteoBenchFASTA_MixedSpecies_HYE.zip#member=*.fasta
    conditions:
      A:
        amounts: {_HUMAN: 1, _YEAST: 2, _ECOLI: 1}
        runs:
          - ttSCP_diaPASEF_Condition_A_Sample_Alpha_01_11494
          - ttSCP_diaPASEF_Condition_A_Sample_Alpha_02_11500
          - ttSCP_diaPASEF_Condition_A_Sample_Alpha_03_11506
      B:
        amounts: {_HUMAN: 1, _YEAST: 1, _ECOLI: 4}
        runs:
          - ttSCP_diaPASEF_Condition_B_Sample_Alpha_01_11496
          - ttSCP_diaPASEF_Condition_B_Sample_Alpha_02_11502
          - ttSCP_diaPASEF_Condition_B_Sample_Alpha_03_11508
methods:
  hybrid: {recipe: hybrid}
  diann: {recipe: diann}
