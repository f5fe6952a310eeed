format_version: 1
title: "ProteoBench: Orbitrap Astral, 250 pg"
description: >-
  Mixtures of species in two known ratios, searched without a library.
datasets:
  low-input:
    runs: https://proteobench.cubimed.rub.de/raws/DIA-SingleCell/all_data_LFQ_Quant_DIA_SC.tar.gz#member=*_r[123].raw
    fasta: https://proteobench.cubimed.rub.de/fasta/ProteoBenchFASTA_MixedSpecies_HY.zip#member=*.fasta
    conditions:
      A:
        amounts: {_HUMAN: 240, _YEAST: 10}
        runs:
          - 20231123_DIA_240k_20Th_40ms_FAIMSCV-48_gas3p8_240pg_10pg_H_Y_r1
          - 20231123_DIA_240k_20Th_40ms_FAIMSCV-48_gas3p8_240pg_10pg_H_Y_r2
          - 20231123_DIA_240k_20Th_40ms_FAIMSCV-48_gas3p8_240pg_10pg_H_Y_r3
      B:
        amounts: {_HUMAN: 200, _YEAST: 50}
        runs:
          - 20231123_DIA_240k_20Th_40ms_FAIMSCV-48_gas3p8_200pg_50pg_H_Y_r1
          - 20231123_DIA_240k_20Th_40ms_FAIMSCV-48_gas3p8_200pg_50pg_H_Y_r2
          - 20231123_DIA_240k_20Th_40ms_FAIMSCV-48_gas3p8_200pg_50pg_H_Y_r3
methods:
  hybrid: {recipe: hybrid}
  diann: {recipe: diann}
