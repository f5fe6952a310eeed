format_version: 1
title: "ProteoBench: Orbitrap Astral, 2 Th windows"
description: >-
  Mixtures of species in two known ratios, searched without a library.
datasets:
  astral:
    runs: https://proteobench.cubimed.rub.de/raws/DIA-astral/all_data_LFQ_Quant_DIA_Astral.tar.gz#member=*_REP[123].raw
    fasta: https://proteobench.cubimed.rub.de/fasta/ProteoBenchFASTA_MixedSpecies_HYE.zip#member=*.fasta
    conditions:
      A:
        amounts: {_HUMAN: 1, _YEAST: 2, _ECOLI: 1}
        runs:
          - LFQ_Astral_DIA_15min_50ng_Condition_A_REP1
          - LFQ_Astral_DIA_15min_50ng_Condition_A_REP2
          - LFQ_Astral_DIA_15min_50ng_Condition_A_REP3
      B:
        amounts: {_HUMAN: 1, _YEAST: 1, _ECOLI: 4}
        runs:
          - LFQ_Astral_DIA_15min_50ng_Condition_B_REP1
          - LFQ_Astral_DIA_15min_50ng_Condition_B_REP2
          - LFQ_Astral_DIA_15min_50ng_Condition_B_REP3
methods:
  hybrid: {recipe: hybrid}
  diann: {recipe: diann}
