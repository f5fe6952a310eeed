format_version: 1
title: "ProteoBench: ZenoTOF 8600, Zeno SWATH"
description: >-
  Mixtures of species in two known ratios, searched without a library.
  Reading .wiff files needs ProteoWizard's msconvert.
datasets:
  zenotof:
    runs: https://proteobench.cubimed.rub.de/raws/DIA-ZenoSWATH/all_data_LFQ_Quant_DIA_ZenoSWATH.tar.gz#member=*_REP[123].wiff
    fasta: https://proteobench.cubimed.rub.de/fasta/ProteoBenchFASTA_MixedSpecies_HYE.zip#member=*.fasta
    conditions:
      A:
        amounts: {_HUMAN: 1, _YEAST: 2, _ECOLI: 1}
        runs:
          - LFQ_ZenoTOF8600_ZenoSWATH_85VW_15min_Nano_50ng_Condition_A_REP1
          - LFQ_ZenoTOF8600_ZenoSWATH_85VW_15min_Nano_50ng_Condition_A_REP2
          - LFQ_ZenoTOF8600_ZenoSWATH_85VW_15min_Nano_50ng_Condition_A_REP3
      B:
        amounts: {_HUMAN: 1, _YEAST: 1, _ECOLI: 4}
        runs:
          - LFQ_ZenoTOF8600_ZenoSWATH_85VW_15min_Nano_50ng_Condition_B_REP1
          - LFQ_ZenoTOF8600_ZenoSWATH_85VW_15min_Nano_50ng_Condition_B_REP2
          - LFQ_ZenoTOF8600_ZenoSWATH_85VW_15min_Nano_50ng_Condition_B_REP3
methods:
  hybrid: {recipe: hybrid}
  diann: {recipe: diann}
