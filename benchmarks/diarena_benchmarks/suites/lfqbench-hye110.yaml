format_version: 1
title: LFQbench at the ratios of the DIA-NN paper
description: >-
  Human, yeast and E. coli at A / B of 1, 10 and 1/10 on a TripleTOF 6600 with 64 variable windows,
  as in Fig. 2 of that paper. Reading .wiff files needs ProteoWizard's msconvert.
datasets:
  hye110:
    runs:
      - https://ftp.pride.ebi.ac.uk/pride/data/archive/2016/09/PXD002952/HYE110_TTOF6600_64var_lgillet_I160305_001.wiff
      - https://ftp.pride.ebi.ac.uk/pride/data/archive/2016/09/PXD002952/HYE110_TTOF6600_64var_lgillet_I160305_002.wiff
      - https://ftp.pride.ebi.ac.uk/pride/data/archive/2016/09/PXD002952/HYE110_TTOF6600_64var_lgillet_I160305_003.wiff
      - https://ftp.pride.ebi.ac.uk/pride/data/archive/2016/09/PXD002952/HYE110_TTOF6600_64var_lgillet_I160305_004.wiff
      - https://ftp.pride.ebi.ac.uk/pride/data/archive/2016/09/PXD002952/HYE110_TTOF6600_64var_lgillet_I160305_005.wiff
      - https://ftp.pride.ebi.ac.uk/pride/data/archive/2016/09/PXD002952/HYE110_TTOF6600_64var_lgillet_I160305_006.wiff
    library: https://ftp.pride.ebi.ac.uk/pride/data/archive/2016/09/PXD002952/ecolihumanyeast_concat_mayu_IRR_cons_openswath_64var_curated.csv
    conditions:
      A:
        amounts: {_HUMAN: 67, _YEAS: 30, _ECOLI: 3}
        runs:
          - HYE110_TTOF6600_64var_lgillet_I160305_001
          - HYE110_TTOF6600_64var_lgillet_I160305_003
          - HYE110_TTOF6600_64var_lgillet_I160305_005
      B:
        amounts: {_HUMAN: 67, _YEAS: 3, _ECOLI: 30}
        runs:
          - HYE110_TTOF6600_64var_lgillet_I160305_002
          - HYE110_TTOF6600_64var_lgillet_I160305_004
          - HYE110_TTOF6600_64var_lgillet_I160305_006
methods:
  hybrid: {recipe: hybrid}
  diann: {recipe: diann}
  diana: {recipe: diana}
