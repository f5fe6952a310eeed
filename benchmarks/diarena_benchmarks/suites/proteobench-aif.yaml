format_version: 1
title: "ProteoBench: Q Exactive HF-X (archived)"
description: >-
  Mixtures of species in two known ratios, searched without a library.
  ProteoBench has archived the module, since oxidation distorts its ratios.
datasets:
  aif:
    runs: https://proteobench.cubimed.rub.de/raws/DIA/all_data_LFQ_Quant_DIA_AIF.tar.gz#member=*_Alpha_0[123].raw
    fasta: https://proteobench.cubimed.rub.de/fasta/ProteoBenchFASTA_MixedSpecies_HYE.zip#member=*.fasta
    conditions:
      A:
        amounts: {_HUMAN: 1, _YEAST: 2, _ECOLI: 1}
        runs:
          - LFQ_Orbitrap_AIF_Condition_A_Sample_Alpha_01
          - LFQ_Orbitrap_AIF_Condition_A_Sample_Alpha_02
          - LFQ_Orbitrap_AIF_Condition_A_Sample_Alpha_03
      B:
        amounts: {_HUMAN: 1, _YEAST: 1, _ECOLI: 4}
        runs:
          - LFQ_Orbitrap_AIF_Condition_B_Sample_Alpha_01
          - LFQ_Orbitrap_AIF_Condition_B_Sample_Alpha_02
          - LFQ_Orbitrap_AIF_Condition_B_Sample_Alpha_03
methods:
  hybrid: {recipe: hybrid}
  diann: {recipe: diann}
